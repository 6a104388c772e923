"""Points the command's messages to the user's own dict, frames and functions."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sdmc._script import Script
    from sdmc._toml import Key

JOB_NAME = "Python job"
"""What the command calls a dict, as in a report's title and a coordinator's list of jobs."""

_JOB_LINE = re.compile(rf"{JOB_NAME}:(\d+): (.*)(?:\n  \1 \| .*)?")


def name_of(key: Key) -> str:
    """The expression that picks a value out of the job."""
    return "job" + "".join(f"[{part!r}]" for part in key)


class Places:
    """What is behind each stand-in.

    Attributes:
        keys: The key on each line of the job's TOML.
        frames: Each frame's index, by its name.
        scripts: Each file of functions, by its name.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.keys: list[Key] = []
        self.frames: dict[str, Any] = {}
        self.scripts: dict[str, Script] = {}

    def translate(self, message: str) -> str:
        """The same message about the user's own objects."""
        if self.keys:
            message = _JOB_LINE.sub(self._of_key, message)
            message = re.sub(r"(?<=\n  note: )column \d+", "it", message)
            message = message.replace("the job file's folder", "the working folder")
        for name, script in self.scripts.items():
            message = script.translate(message, name)
        if self.frames and "row " in message:
            message = "\n".join(map(self._with_labels, message.split("\n")))
        return re.sub(rf"{re.escape(str(self._folder))}[\w./-]*", "a temporary file", message)

    def _of_key(self, found: re.Match[str]) -> str:
        """A key in place of a line of TOML that the user has not seen."""
        name, problem = name_of(self.keys[int(found[1]) - 1]), found[2]
        if name in self.frames:
            problem = problem.replace(
                "is of type string", "is a data frame, or a Series with an index"
            )
        return f"{name}: {problem}"

    def _with_labels(self, line: str) -> str:
        """Adds its index label to each row of a frame, since the command counts rows from 1."""
        names = sorted((name for name in self.frames if name in line), key=len, reverse=True)
        if not names:
            return line
        index: Any = ()

        def label(found: re.Match[str]) -> str:
            nonlocal index
            if found["name"]:
                index = self.frames[found["name"]]
            row = int(found["own"] or found["other"] or 0)
            if not 1 <= row <= len(index):
                return found[0]
            return f"{found[0]} (index {_shown(index[row - 1])})"

        frame = "|".join(map(re.escape, names))
        rows = rf"`[^`]*`|(?P<name>{frame})(?:, row (?P<own>\d+))?|in row (?P<other>\d+)"
        return re.sub(rows, label, line)


def _shown(label: object) -> str:
    """An index label as one would type it."""
    if isinstance(label, tuple):
        return f"({', '.join(map(_shown, label))})"
    return repr(str(label)) if isinstance(label, str) else str(label).removesuffix(" 00:00:00")
