"""The Markdown on standard output, and the tally of floors, goals and disagreements."""

from __future__ import annotations

import statistics
from collections.abc import Iterable, Sequence

import numpy as np
from contract import Array

# The worst of thousands of scores, each with about 31 degrees of freedom, stays within this.
WORST_SCORE = 6.0


def figure(value: float) -> str:
    """Three significant digits."""
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if 100 <= abs(rounded) < 1e7 else f"{rounded:.3g}"


def median_and_range(values: Sequence[float]) -> str:
    middle = figure(statistics.median(values))
    if len(values) == 1:
        return middle
    return f"{middle} ({figure(min(values))} to {figure(max(values))})"


class Report:
    def __init__(self, halve_kernels: bool, is_judged: bool) -> None:
        self._halve_kernels = halve_kernels
        self._is_judged = is_judged
        self._ratios: list[list[str]] = []
        self._checks = 0
        self.disagreements: list[str] = []

    def text(self, paragraph: str) -> None:
        print(paragraph, end="\n\n", flush=True)

    def table(self, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        lines = [header, ["---"] * len(header), *rows]
        self.text("\n".join(f"| {' | '.join(line)} |" for line in lines))

    def ratio(
        self, work: str, against: str, ratio: float, floor: float, goal: float | None = None
    ) -> None:
        if not self._is_judged:
            verdict = "not judged"
        elif goal is not None and ratio >= goal:
            verdict = "goal met"
        else:
            verdict = "floor met" if ratio >= floor else "**below the floor**"
        figures = ("none" if x is None else f"{figure(x)}×" for x in (ratio, floor, goal))
        self._ratios.append([work, against, *figures, verdict])

    def kernel_ratio(
        self, work: str, against: str, ratio: float, floor: float, goal: float
    ) -> None:
        share = 0.5 if self._halve_kernels else 1.0
        self.ratio(work, against, ratio, floor * share, goal * share)

    def require(self, holds: bool, complaint: str) -> None:
        self._checks += 1
        if not holds:
            self.disagreements.append(complaint)
            self.text(f"**Failed check: {complaint}.**")

    def require_agreement(self, who: str, scores: Array) -> None:
        worst = float(np.max(np.abs(scores)))
        # In this form a NaN fails too.
        self.require(worst <= WORST_SCORE, f"{who} is {worst:.1f} errors from the exact value")

    def conclude(self, seconds: float) -> None:
        self.text("## Summary")
        if self._ratios:
            self.table(["Work", "Against", "Ratio", "Floor", "Goal", "Verdict"], self._ratios)
        passed = self._checks - len(self.disagreements)
        self.text(f"{passed} of {self._checks} checks passed. The run took {seconds:.0f} s.")
        if self.disagreements:
            self.text("\n".join(f"- **{complaint}**" for complaint in self.disagreements))
