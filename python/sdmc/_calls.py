"""The calls: each lays a job out, runs one command, and reads what that wrote."""

from __future__ import annotations

import importlib
import json
import os
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from sdmc import _warnings
from sdmc._command import Command
from sdmc._errors import JobWarning
from sdmc._job import Job, Layout
from sdmc._progress import Meter
from sdmc._results import Fits, Plan, Report, Results

if TYPE_CHECKING:
    import pyarrow as pa


def run(
    job: Job,
    store: str | os.PathLike[str] | None = None,
    threads: int | None = None,
    workers: int | None = None,
    coordinator: str | None = None,
    *,
    report: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> Results:
    """Prices a job, as `sdmc run` does.

    What the store holds is not computed again. So after Ctrl-C, the same call goes on from where
    it stopped. Each distinct warning of the rows is raised once, as a `JobWarning`.

    Args:
        job: The path of a job file, or a dict shaped like one. In a dict, a pandas, Polars or
            Arrow table may stand for any file, and `payoffs` may be a list of functions.
        store: A folder, or an s3://, gs:// or az:// URL. The default is the command's:
            `SDMC_STORE`, or else "sdmc-store".
        threads: The compute threads in each process. The default is one for each CPU.
        workers: Run on this many local worker processes.
        coordinator: Run on the cluster at this URL, which has its own store.
        report: Also write the report to this HTML file.
        progress: Whether a long run shows a bar. By default, it does in a terminal or a notebook.

    Raises:
        JobError: The job or an argument is bad.
        RunError: Anything else failed.
    """
    flags = _flags(
        store=store, threads=threads, workers=workers, coordinator=coordinator, report=report
    )
    with _laid_out(job) as layout:
        command = Command(layout, Meter.choose(progress))
        # Arrow takes longer to load than a small job to run, so the two go on side by side.
        printed = command.run(["run", *flags], lambda: importlib.import_module("pyarrow.parquet"))
        rows = _warnings.in_own_terms(_read(layout.folder / "rows.parquet"), layout.places)
        file = layout.folder / "totals.parquet"
        totals = _read(file) if file.exists() else None
        # The last paragraph names the temporary files.
        summary = layout.places.translate(printed.rpartition("\n\nWrote ")[0])
    results = Results(rows, totals, summary, tuple(_warnings.distinct(rows, totals)))
    _warn(results.warnings)
    return results


def check(job: Job) -> Plan:
    """Validates a job at all its points, as `sdmc check` does, and prices nothing.

    Each doubt about the input is raised as a `JobWarning`.

    Args:
        job: A path or a dict, as for `run`.

    Raises:
        JobError: The job is bad. For a book, the message lists every bad row.
    """
    with _laid_out(job) as layout:
        command = Command(layout)
        plan = Plan(**json.loads(command.run(["check", "--json"])))
    _warn(layout.places.translate(doubt.removeprefix("warning ")) for doubt in command.doubts)
    return plan


def calibrate(job: Job) -> Fits:
    """Fits each asset's model to its implied vols, as `sdmc calibrate` does.

    A poor fit raises a `JobWarning`.

    Args:
        job: A path or a dict, as for `run`. It needs only its `market`.

    Raises:
        JobError: The market is bad.
    """
    with _laid_out(job) as layout:
        fits = Fits(json.loads(Command(layout).run(["calibrate", "--json"])))
    _warn(fit["warning"] for fit in fits.values() if fit["warning"])
    return fits


def report(
    job: Job,
    out: str | os.PathLike[str] | None = None,
    *,
    store: str | os.PathLike[str] | None = None,
    threads: int | None = None,
    workers: int | None = None,
    coordinator: str | None = None,
    progress: bool | None = None,
) -> Report:
    """Draws a job's results as one HTML page. It first runs what the store lacks of the job.

    Args:
        job: A path or a dict. It and the keywords are as for `run`.
        out: Also write the page to this file.

    Raises:
        JobError: The job or an argument is bad.
        RunError: Anything else failed.
    """
    flags = _flags(store=store, threads=threads, workers=workers, coordinator=coordinator)
    with _laid_out(job) as layout:
        file = layout.folder / "report.html"
        Command(layout, Meter.choose(progress)).run(["run", *flags, *_flags(report=file)])
        page = Report(file.read_bytes().decode())
    if out is not None:
        page.save(out)
    return page


@contextmanager
def _laid_out(job: Job) -> Iterator[Layout]:
    """A job in a folder that only this user can read, and that lasts for one call."""
    with tempfile.TemporaryDirectory(prefix="sdmc-") as folder:
        yield Layout(job, Path(folder).absolute())


def _flags(**values: object) -> list[str]:
    """The command's flags for the arguments that were given."""
    return [
        f"--{name}={os.fspath(value) if isinstance(value, os.PathLike) else value}"
        for name, value in values.items()
        if value is not None
    ]


def _read(file: Path) -> pa.Table:
    """A table in memory. `read_table` would import pandas."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    # Fresh memory takes more time than the decoding, and batches need little beyond the table's.
    with pq.ParquetFile(file, pre_buffer=False) as parquet:
        table = pa.Table.from_batches(parquet.iter_batches(), parquet.schema_arrow)
        return table.replace_schema_metadata(parquet.metadata.metadata)


def _warn(messages: Iterable[str]) -> None:
    """Raises warnings at the line of the user's call."""
    for message in messages:
        warnings.warn(message, JobWarning, stacklevel=3)
