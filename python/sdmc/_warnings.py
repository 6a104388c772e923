"""The distinct warnings in a run's tables."""

from __future__ import annotations

import re
from collections import Counter
from typing import TYPE_CHECKING, Any

from sdmc._messages import Places

if TYPE_CHECKING:
    import pyarrow as pa

_SEPARATOR = " | "

# What a total says of its trades, whose own rows say more.
_ECHO = re.compile(r"it lacks |\d+ of its trades ha")

_NAMED_TRADES = 3


def in_own_terms(table: pa.Table, places: Places) -> pa.Table:
    """The table, with the cause of each skipped trade in terms of the user's own objects."""
    if not places.keys or not _has_any(table):
        return table
    import pyarrow as pa
    import pyarrow.compute as pc

    cells: Any = table["warning"]
    texts = pc.unique(cells)
    written = texts.to_pylist()
    own = [text and places.translate(text) for text in written]
    if own == written:
        return table
    at = table.schema.get_field_index("warning")
    cells = pa.array(own, cells.type).take(pc.index_in(cells, texts))
    return table.set_column(at, table.field(at), cells)


def distinct(rows: pa.Table, totals: pa.Table | None) -> list[str]:
    """Each warning once, with the number of its rows, and in a book with its first trades."""
    counts: Counter[str] = Counter()
    trades: dict[str, dict[str, None]] = {}
    for cell, count, trade in _tally(rows, by_trade=totals is not None):
        for text in cell.split(_SEPARATOR):
            counts[text] += count
            trades.setdefault(text, {}).update({trade: None} if trade else {})
    found = [f"{text} (on {_rows(count, [*trades[text]])})" for text, count in counts.items()]

    of_totals: Counter[str] = Counter()
    for cell, count, _ in _tally(totals, by_trade=False) if totals is not None else ():
        for text in cell.split(_SEPARATOR):
            if text not in counts and not _ECHO.match(text):
                of_totals[text] += count
    return found + [f"{text} (on {_rows(n, [])} of the totals)" for text, n in of_totals.items()]


def _has_any(table: pa.Table) -> bool:
    """Whether some row has a warning."""
    return table["warning"].null_count < table.num_rows


def _tally(table: pa.Table, by_trade: bool) -> list[tuple[str, int, str]]:
    """Each cell of warnings with its number of rows, for each trade or for all."""
    if not _has_any(table):
        return []
    cells: Any = table["warning"]
    if not by_trade:
        counted = cells.value_counts().to_pylist()
        return [(each["values"], each["counts"], "") for each in counted if each["values"]]
    # Arrow's own grouping imports pandas, which takes longer than most calls.
    coded: Any = cells.dictionary_encode().combine_chunks()
    trades: Any = table["trade_id"].filter(coded.is_valid()).dictionary_encode().combine_chunks()
    texts, ids = coded.dictionary.to_pylist(), trades.dictionary.to_pylist()
    pairs = Counter(zip(coded.indices.drop_null().to_pylist(), trades.indices.to_pylist()))
    return [(texts[cell], count, ids[trade]) for (cell, trade), count in pairs.items()]


def _rows(count: int, trades: list[str]) -> str:
    """Such as `108 rows of T04`."""
    rows = f"{count:,} row{'s' * (count != 1)}"
    more = len(trades) - _NAMED_TRADES
    others = f" and {more:,} more" if more > 0 else ""
    return f"{rows} of {', '.join(trades[:_NAMED_TRADES])}{others}" if trades else rows
