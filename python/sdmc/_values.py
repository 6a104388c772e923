"""Tells what a user's object is, with no import of NumPy, pandas, Polars or Arrow.

An object can be of a library's class only if the library is loaded already.
"""

from __future__ import annotations

import datetime
import enum
import numbers
import os
import sys
from collections.abc import Iterable, Mapping
from collections.abc import Set as AbstractSet
from typing import Any, Union, cast

Scalar = Union[bool, int, float, str, datetime.date, None]

# Nearly every item of a long list is one of these, so they are tried first.
_COMMON = (float, int, str, datetime.date, type(None))


def is_a(value: object, library: str, *classes: str) -> bool:
    """Whether a value is of one of a library's classes."""
    module = sys.modules.get(library)
    return module is not None and isinstance(value, tuple(getattr(module, c) for c in classes))


def is_frame(value: Any) -> bool:
    """Whether a value stands for a file. A Series does so only if its index says something."""
    if isinstance(value, _COMMON):
        return False
    if is_a(value, "pandas", "Series"):
        return any(value.index.names) or value.index.dtype.kind not in "iu"
    if is_a(value, "pandas", "DataFrame") or is_a(value, "polars", "DataFrame", "LazyFrame"):
        return True
    if is_a(value, "polars", "Series") or is_a(value, "pyarrow", "ChunkedArray"):
        return False
    return hasattr(type(value), "__arrow_c_stream__") and not is_a(value, "pandas", "Index")


def items_of(value: Any) -> list[Any] | None:
    """The items of a list, a tuple, an array or the like, and `None` for anything else."""
    if isinstance(value, _COMMON) or (is_a(value, "numpy", "ndarray") and value.ndim == 0):
        return None
    if is_a(value, "pyarrow", "Array", "ChunkedArray"):
        return list(value.to_pylist())
    if is_a(value, "pandas", "Series", "Index"):
        # Its own iterator would widen a float32.
        return list(value.array)
    if isinstance(value, (bytes, Mapping)) or not isinstance(value, Iterable):
        return None
    return sorted(value, key=str) if isinstance(value, AbstractSet) else list(value)


def scalar(value: Any) -> Scalar:
    """A value as one of Python's own types, or `None` if it is missing.

    A time becomes the date on its own clock, and a float32 its shortest decimal, as in a file.
    It raises `TypeError` for what is no single value.
    """
    if isinstance(value, float):
        return float(value)
    if value is None or type(value) in (bool, int, str):
        return cast(Scalar, value)
    if isinstance(value, enum.Enum):
        return scalar(value.value)
    if is_a(value, "numpy", "ndarray") and value.ndim == 0:
        return scalar(value[()])
    if is_a(value, "numpy", "datetime64"):
        return scalar(value.astype("datetime64[D]").item())
    if is_a(value, "numpy", "floating"):
        return float(str(value))
    if is_a(value, "pyarrow", "Scalar"):
        return scalar(value.as_py())
    pandas = sys.modules.get("pandas")
    if pandas and (value is pandas.NA or value is pandas.NaT):
        return None
    if is_a(value, "numpy", "bool_"):
        return bool(value)
    if isinstance(value, datetime.date):
        return datetime.date(value.year, value.month, value.day)
    if isinstance(value, (str, os.PathLike)):
        return str(os.fsdecode(value))
    # NumPy counts its spans of time among the integers.
    if not is_a(value, "numpy", "timedelta64"):
        if isinstance(value, numbers.Integral):
            return int(value)
        if isinstance(value, numbers.Real) or is_a(value, "decimal", "Decimal"):
            return float(value)
    raise TypeError(type(value).__name__)
