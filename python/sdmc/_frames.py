"""Writes a frame as Parquet, in types that the command reads as the user meant them."""

from __future__ import annotations

import datetime
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from sdmc._errors import refusal
from sdmc._values import is_a, is_frame, items_of, scalar

Columns = list[tuple[str, Any]]
"""Each column's name, with an Arrow array, or with a list of cells that Arrow has no type for."""

_LISTS = (pa.ListType, pa.LargeListType, pa.FixedSizeListType, pa.ListViewType)


@dataclass(frozen=True)
class Sheet:
    """A frame's place in the job.

    Attributes:
        name: What messages call it.
        subject: The key or the column that it is given for.
        attach: Writes a frame that is in one of its cells, under a name and for a subject, and
            returns the name that it got.
    """

    name: str
    subject: str
    attach: Callable[[Any, str, str], str]

    def write(self, frame: Any, file: Path) -> Any:
        """Writes the frame, and returns the labels of its rows."""
        is_pandas = is_a(frame, "pandas", "DataFrame", "Series")
        if is_pandas:
            from sdmc import _pandas

            columns, metadata = _pandas.take_apart(frame, self.name, self.subject)
        else:
            columns, metadata = _take_apart(frame)
        arrays = [self._array(name, cells, is_pandas) for name, cells in columns]
        table = pa.Table.from_arrays(arrays, [name for name, _ in columns], metadata=metadata)
        # Statistics, and dictionaries other than those at hand, would take most of the time.
        coded: Any = [field.name for field in table.schema if pa.types.is_dictionary(field.type)]
        try:
            pq.write_table(table, file, use_dictionary=coded, write_statistics=False)
        except pa.ArrowNotImplementedError as error:
            remedy = "cast its columns to text, numbers, dates or times"
            raise refusal(self.name, f"it cannot be a table: {error}", remedy) from None
        return frame.index if is_pandas else range(table.num_rows)

    def _array(self, column: str, cells: Any, is_pandas: bool) -> Any:
        """A column in a type that keeps its meaning in Parquet."""
        if not isinstance(cells, list):
            kind = cells.type
            if pa.types.is_dictionary(kind):
                if pa.types.is_temporal(kind.value_type):
                    return self._array(column, cells.cast(kind.value_type), is_pandas)
                return cells
            if pa.types.is_timestamp(kind) and kind.tz:
                return _on_their_own_dates(cells)
            if not isinstance(kind, _LISTS) and not pa.types.is_duration(kind):
                return cells
            if isinstance(kind, _LISTS) and kind.value_type == pa.float32():
                cells = cells.cast(pa.list_(pa.string())).cast(pa.list_(pa.float64()))
            cells = cells.to_pylist()
        place = f"{self.name}[{column!r}]{'.iloc' if is_pandas else ''}"
        texts = [self._text(cell, f"{place}[{row}]", column) for row, cell in enumerate(cells)]
        return pa.array(texts, pa.string())

    def _text(self, cell: Any, place: str, column: str) -> str | None:
        """A cell as a CSV file would have it. A table in it becomes a file's name."""
        if is_frame(cell):
            return self.attach(cell, place, column)
        try:
            items = items_of(cell)
            if items is None:
                return _word(cell)
            if column.lower() == "holidays":
                # An asset's cell can only name a table of them.
                items = [{"date": item} for item in items]
            if items and all(isinstance(item, Mapping) for item in items):
                return self.attach(_table_of(items), place, column)
            words = " ".join(_word(item) or "nan" for item in items)
            # Without brackets, `[5]` would be a number, and so might `[100 200]`.
            is_of_numbers = all(isinstance(scalar(item), (int, float)) for item in items)
            return f"[{words}]" if words and is_of_numbers else words or None
        except TypeError as kind:
            problem = f"a cell cannot hold a value of type {kind}"
            remedy = "drop the column, or give text, numbers, dates or lists of them"
            raise refusal(place, problem, remedy) from None


def _take_apart(frame: Any) -> tuple[Columns, Any]:
    """The columns and the metadata of a frame that Arrow can take."""
    if is_a(frame, "polars", "LazyFrame"):
        frame = frame.collect()
    if is_a(frame, "polars", "DataFrame"):
        return [
            (cells.name, cells.to_list() if cells.dtype.is_object() else cells.to_arrow())
            for cells in frame.get_columns()
        ], None
    table = frame if isinstance(frame, pa.Table) else pa.table(frame)
    return list(zip(table.column_names, table.columns)), table.schema.metadata


def _on_their_own_dates(times: Any) -> Any:
    """Parquet has times in UTC, where midnight in Berlin is on the day before."""
    import pyarrow.compute as pc

    local, utc = pc.local_timestamp(times), times.cast(pa.timestamp(times.type.unit))
    is_safe = pc.floor_temporal(local, unit="day").equals(pc.floor_temporal(utc, unit="day"))
    return times if is_safe else local


def _word(value: object) -> str | None:
    """One value as text. A span of whole days is a tenor."""
    if isinstance(value, datetime.timedelta):
        return str(value) if value % datetime.timedelta(days=1) else f"{value.days}d"
    if is_a(value, "pandas", "Period", "Interval") or is_a(value, "uuid", "UUID"):
        return str(value)
    if isinstance(value, datetime.time) or (
        isinstance(value, datetime.datetime) and scalar(value) and value.time() != datetime.time()
    ):
        return value.isoformat()
    plain = scalar(value)
    if plain is None or (isinstance(plain, float) and math.isnan(plain)):
        return None
    return str(plain).lower() if isinstance(plain, bool) else str(plain)


def _table_of(records: list[Mapping[Any, object]]) -> pa.Table:
    """A list of dicts, such as an asset's dividends."""
    names = dict.fromkeys(name for record in records for name in record)
    cells = {str(name): [_word(record.get(name)) for record in records] for name in names}
    return pa.table({name: pa.array(texts, pa.string()) for name, texts in cells.items()})
