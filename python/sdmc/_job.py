"""Lays a job out for the command: a dict as TOML, its frames as Parquet, its functions as a script.

Each of those is a *stand-in*. The command reads it from a temporary folder, and knows it only by
a name such as `job['book']['trades']`. Any other name in the job is a file, as it would be in a job
file of the working folder. So nothing here needs to know which keys take files.
"""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Union

from sdmc import _toml
from sdmc._errors import refusal
from sdmc._messages import JOB_NAME, Places, name_of
from sdmc._values import is_frame, items_of, scalar

if TYPE_CHECKING:
    from sdmc._toml import Key

Job = Union[str, os.PathLike[str], Mapping[str, Any]]
"""The path of a job file or of a snapshot, or a dict shaped like the TOML."""

# No job nests half as deep, and a dict that holds itself gets here.
_DEEPEST = 20


class Layout:
    """A job as the command takes it.

    Attributes:
        folder: The folder that the module shares with the command.
        argument: What names the job on the command line.
        places: Where the command's messages point to in the user's own objects.
    """

    def __init__(self, job: Job, folder: Path) -> None:
        self.folder = folder
        self.places = Places(folder)
        self._files: dict[str, str] = {}
        # Each frame is held beside its name, or another could be given its id.
        self._frames: dict[int, tuple[object, str]] = {}
        if isinstance(job, Mapping):
            lines = _toml.write(self._plain(job, ()))
            self.argument, self.places.keys = JOB_NAME, [key for key, _ in lines]
            self._write(JOB_NAME, "\n".join(text for _, text in lines))
        elif isinstance(job, (str, os.PathLike)):
            self.argument = os.fspath(job)
        else:
            problem = f"it is of type {type(job).__name__}"
            raise refusal("job", problem, "give the path of a job file, or a dict shaped like one")
        (folder / "stand-ins.json").write_text(json.dumps(self._files), encoding="utf-8")

    def _plain(self, value: Any, key: Key) -> Any:
        """A value in Python's own types, with names in place of its frames and functions."""
        if len(key) > _DEEPEST:
            raise refusal(name_of(key[:3]), "it is nested too deeply", "see if it holds itself")
        if isinstance(value, Mapping):
            pairs = ((str(self._scalar(name, key)), item) for name, item in value.items())
            table = {name: self._plain(item, (*key, name)) for name, item in pairs}
            return {name: item for name, item in table.items() if item is not None}
        if is_frame(value):
            return self._frame(value, name_of(key), str(key[-1]))
        items = items_of(value)
        if str(key[-1]).lower() == "payoffs" and (callable(value) or items is not None):
            functions = [value] if items is None else items
            return self._script(functions, name_of(key)) if functions else None
        if items is None:
            return self._scalar(value, key)
        items = [self._plain(item, (*key, at)) for at, item in enumerate(items)]
        if None in items:
            place = name_of((*key, items.index(None)))
            raise refusal(place, "it has no value", "give it one, or take it out of the list")
        return items

    def _scalar(self, value: object, key: Key) -> object:
        """One value, or the error for an object that no job can hold."""
        try:
            return scalar(value)
        except TypeError:
            raise refusal(
                name_of(key),
                f"a job cannot hold a value of type {type(value).__name__}",
                "give a number, text, a date, a path, a list, a dict or a data frame",
            ) from None

    def _frame(self, frame: Any, name: str, subject: str) -> str:
        """Writes a frame once, however often the job has it. `subject` is the key that it is of."""
        from sdmc import _frames

        if id(frame) not in self._frames:
            self._frames[id(frame)] = frame, name
            sheet = _frames.Sheet(name, subject, self._frame)
            self.places.frames[name] = sheet.write(frame, self._file(name))
        return self._frames[id(frame)][1]

    def _script(self, functions: list[Any], name: str) -> str:
        """Writes a file of payoffs."""
        from sdmc._script import Script

        script = self.places.scripts[name] = Script(functions, name)
        self._write(name, script.text)
        return name

    def _file(self, name: str) -> Path:
        """The file that stands in for a name."""
        return self.folder / self._files.setdefault(name, str(len(self._files)))

    def _write(self, name: str, text: str) -> None:
        """Writes a stand-in of text."""
        try:
            self._file(name).write_bytes(text.encode())
        except UnicodeEncodeError as error:
            problem = f"it has text with {text[error.start]!r}, which is not Unicode"
            raise refusal("job", problem, "decode that text again") from None
