"""What a call can raise."""


class JobError(ValueError):
    """The job or an argument is bad. The message says where, and what to change."""

    __module__ = "sdmc"


class RunError(RuntimeError):
    """Something other than the job failed, such as the store, a disk or the coordinator."""

    __module__ = "sdmc"


class JobWarning(UserWarning):
    """A doubt about a job's input, or about some of its estimates."""

    __module__ = "sdmc"


def refusal(place: str, problem: str, remedy: str) -> JobError:
    """An error in the form of the command's."""
    return JobError(f"{place}: {problem}\n  help: {remedy}")
