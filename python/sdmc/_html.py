"""Tables for a notebook. Every cell is escaped, since ids and column names are users' text."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pyarrow as pa

# A long table shows this many rows at each end.
_END = 5

# They are in the table, and would push its estimates off the screen.
_DETAILS = (
    *("sampling_error", "database_error", "step_error"),
    *("variance_ratio", "estimator", "method", "samples"),
)


def table(caption: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table of texts."""

    def row(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    # Without these classes, Jupyter would typeset what lies between two dollar signs.
    return (
        '<table class="dataframe tex2jax_ignore mathjax_ignore">'
        f'<caption style="caption-side: top; text-align: left">{escape(caption)}</caption>'
        f"<thead>{row('th', headings)}</thead>"
        f"<tbody>{''.join(row('td', cells) for cells in rows)}</tbody></table>"
    )


def excerpt(name: str, results: pa.Table) -> str:
    """The first and the last rows of some results, in the columns that have a value there."""
    size = results.num_rows
    is_cut = size > 4 * _END
    parts = [results.slice(0, _END), results.slice(size - _END)] if is_cut else [results]
    records = [record for part in parts for record in part.to_pylist()]
    headings = [
        heading
        for heading in results.column_names
        if heading not in _DETAILS and any(record[heading] is not None for record in records)
    ]
    rows = [[_cell(heading, record) for heading in headings] for record in records]
    if is_cut:
        rows.insert(_END, ["…"] * len(headings))
    return table(f"{name}: {size:,} × {results.num_columns}", headings, rows)


def _cell(heading: str, record: dict[str, Any]) -> str:
    """A value, and an estimate down to the second digit of its error."""
    value, error = record[heading], record["std_error"]
    if not isinstance(value, float):
        return "" if value is None else str(value)
    if heading == "std_error":
        return f"{value:.1e}" if value else "0"
    if heading in ("estimate", "ci_low", "ci_high") and error and 1e-10 < error < math.inf:
        return f"{value:,.{max(0, 1 - math.floor(math.log10(error)))}f}"
    return f"{value:.10g}"
