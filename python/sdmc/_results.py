"""What the calls return."""

from __future__ import annotations

import os
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict

from sdmc import _html

if TYPE_CHECKING:
    import pyarrow as pa


@dataclass(frozen=True, repr=False, eq=False)
class Results:
    """A finished job. It prints as the command's summary, and shows as tables in a notebook.

    Attributes:
        rows: A row for each point and output, and in a book for each trade.
        totals: A book's totals, for each group and for the whole. `None` for a job of one product.
        summary: What the command prints.
        warnings: Each distinct warning, as it was raised.
    """

    rows: pa.Table
    totals: pa.Table | None
    summary: str
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return self.summary

    def _repr_html_(self) -> str:
        totals = "" if self.totals is None else _html.excerpt("totals", self.totals)
        return f"<div>{totals}{_html.excerpt('rows', self.rows)}</div>"


@dataclass(frozen=True, repr=False)
class Plan:
    """What a run of a valid job would do.

    Attributes:
        points: The points of its sweep.
        rows: The rows of its results.
        tasks: Its tasks, from an empty store.
        description: What `sdmc check` prints.
    """

    points: int
    rows: int
    tasks: int
    description: str

    def __repr__(self) -> str:
        return self.description.rstrip()


class Quote(TypedDict):
    """An implied vol, beside the fitted model's. The expiry is in years."""

    expiry: float
    strike: float
    vol: float
    fitted_vol: float


class Fit(TypedDict):
    """An asset's model, fitted to its implied vols. Errors are in vol, so 0.01 is one point."""

    model: str
    parameters: dict[str, Any]
    rms_error: float
    max_error: float
    warning: str | None
    quotes: list[Quote]


class Fits(dict[str, Fit]):
    """Each asset's fit, by its name, as `sdmc calibrate --json` prints it."""

    def _repr_html_(self) -> str:
        def row(asset: str, fit: Fit) -> list[str]:
            parameters = ", ".join(
                f"{name} = {value:.4g}" if isinstance(value, float) else name
                for name, value in fit["parameters"].items()
            )
            errors = f"{fit['rms_error']:.5f}", f"{fit['max_error']:.5f}"
            return [asset, fit["model"], str(len(fit["quotes"])), *errors, parameters]

        headings = ["asset", "model", "quotes", "rms_error", "max_error", "parameters"]
        return _html.table("fits", headings, (row(*each) for each in self.items()))


@dataclass(frozen=True, repr=False)
class Report:
    """A job's report. A notebook shows it in a frame.

    Attributes:
        html: The whole page, which has no script and fetches nothing.
    """

    html: str

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the page to a file."""
        Path(path).write_bytes(self.html.encode())

    def __repr__(self) -> str:
        return f"<sdmc.Report of {len(self.html):,} characters>"

    def _repr_html_(self) -> str:
        # The frame keeps the page's styles out of the notebook.
        style = "width: 100%; height: 40em; border: 0; background: white"
        return f'<iframe sandbox style="{style}" srcdoc="{escape(self.html)}"></iframe>'
