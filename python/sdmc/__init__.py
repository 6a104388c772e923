"""Monte Carlo prices and Greeks, from data frames to data frames.

    results = sdmc.run(job)       # the path of a job file, or a dict shaped like one
    results.rows.to_pandas()

The module drives the `sdmc` command that is installed with it. So it has the command's rules, its
messages, its store and its numbers.
"""

from typing import TYPE_CHECKING

from sdmc._calls import calibrate, check, report, run
from sdmc._errors import JobError, JobWarning, RunError
from sdmc._job import Job
from sdmc._results import Fit, Fits, Plan, Quote, Report, Results

__all__ = [
    "Fit",
    "Fits",
    "Job",
    "JobError",
    "JobWarning",
    "Plan",
    "Quote",
    "Report",
    "Results",
    "RunError",
    "calibrate",
    "check",
    "report",
    "run",
]

# A type checker that saw `__getattr__` would accept any misspelt name.
if TYPE_CHECKING:
    __version__: str
else:

    def __getattr__(name: str) -> str:
        """Gives `__version__`, whose lookup would double the time of an import."""
        if name != "__version__":
            raise AttributeError(f"module 'sdmc' has no attribute {name!r}")
        from importlib.metadata import PackageNotFoundError, version

        try:
            return version("sdmc")
        except PackageNotFoundError:
            return "unknown"
