"""Writes a job's TOML with one key or item on each line, and remembers which.

The command's errors give a line. The libraries that write TOML do not say what they put on it.
"""

from __future__ import annotations

import json
from typing import Any, Union

Key = tuple[Union[str, int], ...]


def write(job: dict[str, Any]) -> list[tuple[Key, str]]:
    """Each line with its key. `job` holds only dicts, lists and Python's own scalars."""
    # An error about the whole job points to the first line.
    lines: list[tuple[Key, str]] = [((), "")]
    _write_table(job, (), lines)
    return lines


def _write_table(table: dict[str, Any], key: Key, lines: list[tuple[Key, str]]) -> None:
    """Adds a table's values, and then the tables within it."""
    for name, value in table.items():
        own = (*key, name)
        if isinstance(value, list):
            lines.append((own, f"{_inline(name)}=["))
            lines.extend(((*own, at), f"{_inline(item)},") for at, item in enumerate(value))
            lines.append((own, "]"))
        elif not isinstance(value, dict):
            lines.append((own, f"{_inline(name)}={_inline(value)}"))
    for name, value in table.items():
        if isinstance(value, dict):
            own = (*key, name)
            lines.append((own, f"[{'.'.join(map(_inline, own))}]"))
            _write_table(value, own, lines)


def _inline(value: object) -> str:
    """A value on one line. Spaces would count against a job's limit of tokens."""
    if isinstance(value, dict):
        return "{" + ",".join(f"{_inline(k)}={_inline(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ",".join(map(_inline, value)) + "]"
    if isinstance(value, (str, bool)):
        # JSON's escapes are TOML's too, but it leaves one control character bare.
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    return str(value)
