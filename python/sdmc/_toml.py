"""Writes a job's TOML with one key or item on each line, and remembers which.

The command's errors give a line, and the libraries that write TOML do not say what they put on it.
They also move tables after other values, but the order of a grid's axes is that of its points. So
every table is written in its place, in the braces that TOML 1.1 lets span lines.
"""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any, Union

Key = tuple[Union[str, int], ...]


def write(job: dict[str, Any]) -> list[tuple[Key, str]]:
    """Each line with its key. `job` holds only dicts, lists and Python's own scalars."""
    # An error about the whole job points to the first line.
    lines: list[tuple[Key, str]] = [((), "")]
    for name, value in job.items():
        lines.extend(_lines((name,), value, ""))
    return lines


def _lines(key: Key, value: object, ending: str) -> Iterator[tuple[Key, str]]:
    """The lines of one value. Spaces would count against a job's limit of tokens."""
    start = f"{_scalar(key[-1])}=" if isinstance(key[-1], str) else ""
    if not isinstance(value, (dict, list)):
        yield key, start + _scalar(value) + ending
        return
    is_table = isinstance(value, dict)
    yield key, start + ("{" if is_table else "[")
    for part, item in value.items() if isinstance(value, dict) else enumerate(value):
        yield from _lines((*key, part), item, ",")
    yield key, ("}" if is_table else "]") + ending


def _scalar(value: object) -> str:
    """A number, a date, a flag or a text."""
    if isinstance(value, (str, bool)):
        # JSON's escapes are TOML's too, but it leaves one control character bare.
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    return str(value)
