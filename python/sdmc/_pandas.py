"""Takes a pandas frame apart into named columns, with its index in front."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any

import pandas as pd
import pyarrow as pa

from sdmc._errors import refusal
from sdmc._values import scalar

if TYPE_CHECKING:
    from sdmc._frames import Columns

# What pandas infers of the columns of objects that Arrow takes without a guess.
_UNIFORM = ("string", "integer", "floating", "mixed-integer-float", "boolean", "decimal", "empty")

# The command calls an unnamed index `index`, which in these tables could also be an asset.
_UNNAMED = {"closes": "date", "correlation": "asset"}


def take_apart(frame: Any, name: str, subject: str) -> tuple[Columns, dict[bytes, bytes]]:
    """The columns, and the metadata that pandas would write. `name` is for messages."""
    if isinstance(frame, pd.Series):
        frame = frame.to_frame(subject if frame.name is None else frame.name)
    headings, index = _flat(frame.columns, name), frame.index
    names = [_heading(heading) for heading in headings]
    columns = [(own, _cells(frame.iloc[:, at])) for at, own in enumerate(names)]

    # Headings that are strikes, tenors or dates make a matrix, whose index is its other axis.
    is_matrix = subject.lower() == "implied_vols" and "".join(names[:1])[:1].isdigit()
    if isinstance(index, pd.RangeIndex) and index.name is not None and not is_matrix:
        # The command knows that nobody chose to make this a column, and asks for no label.
        span = {"name": str(index.name), "start": index.start, "stop": index.stop}
        ranges = {"index_columns": [{**span, "step": index.step}]}
        return columns, {b"pandas": json.dumps(ranges).encode()}

    levels: Columns = []
    for at, own in enumerate(index.names):
        labels = index.get_level_values(at)
        if own is None:
            is_of_names = subject.lower() == "correlation" and labels.isin(headings).all()
            is_axis = is_matrix and not labels.equals(pd.RangeIndex(len(labels)))
            own = _UNNAMED.get(subject.lower(), f"__index_level_{at}__")
            if own in names or (labels.dtype.kind in "iu" and not (is_axis or is_of_names)):
                continue
        elif own in names and labels.equals(pd.Index(frame.iloc[:, names.index(own)])):
            continue
        elif is_matrix and headings.name is not None:
            # The corner names both axes, and so tells strikes from moneyness.
            own = f"{own} / {headings.name}"
        levels.append((_heading(own), _cells(labels)))
    return levels + columns, {}


def _flat(headings: Any, name: str) -> Any:
    """One level of headings. A pivot adds levels that are the same for all columns."""
    if headings.nlevels == 1:
        return headings
    levels = [headings.get_level_values(at) for at in range(headings.nlevels)]
    telling = [level for level in levels if level.nunique() > 1]
    if len(telling) > 1:
        problem = f"its columns have {len(telling)} levels of names"
        raise refusal(name, problem, "select one part of it, or `stack` a level into the index")
    return (telling or levels)[-1]


def _heading(label: object) -> str:
    """A column's name, which may be a number or a date."""
    if isinstance(label, pd.Timedelta) and label == pd.Timedelta(days=label.days):
        return f"{label.days}d"
    try:
        return str(scalar(label))
    except TypeError:
        return str(label)


def _cells(column: Any) -> Any:
    """An Arrow array, or a list of the cells where Arrow would refuse or misread them."""
    kind = column.dtype
    if isinstance(kind, pd.CategoricalDtype):
        kind = kind.categories.dtype
        if isinstance(kind, pd.DatetimeTZDtype):
            # Older versions of Arrow lose the zone of categories.
            column = column.astype(kind)
    # Arrow stores a period as its number, which could pass for a spreadsheet's date.
    is_typed = not isinstance(kind, (pd.PeriodDtype, pd.IntervalDtype))
    if pd.api.types.is_object_dtype(kind):
        values = column.astype(object)
        found = pd.api.types.infer_dtype(values, skipna=True)
        is_dated = found == "date" and not any(hasattr(cell, "hour") for cell in values.dropna())
        is_typed = found in _UNIFORM or is_dated
    if is_typed:
        try:
            return pa.array(column, from_pandas=True)
        except (pa.ArrowException, OverflowError, TypeError):
            pass
    return list(column.array)
