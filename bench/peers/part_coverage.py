"""Whether the errors behind the book's measure are honest, by the geometric closed form."""

from __future__ import annotations

from collections.abc import Sequence

import exact
import numpy as np
from binary import Results
from contract import OUTPUTS, Array, book
from measure import book_job
from report import Report

from bench import Bench

POINTS = 128
PATHS = 1 << 17
# Honest errors fail this about once in 200 runs even if all of a seed's rows miss together.
LEAST_SEEDS, LEAST_SHARE, WIDEST_SPREAD = 32, 0.82, 1.5


def tabulate(report: Report, runs: Sequence[Results], truth: Array) -> tuple[Array, Array]:
    """Prints and returns, for each output, the share of intervals that hold and the RMS score."""
    slack = exact.TOLERANCE
    held = np.concatenate([(r.lows - slack <= truth) & (truth <= r.highs + slack) for r in runs])
    scores = np.concatenate([exact.scores(r.estimates, r.errors, truth) for r in runs])
    shares, spreads = held.mean(axis=0), np.sqrt(np.mean(scores**2, axis=0))
    report.table(
        ["Output", "95% intervals that hold", "Mean score", "RMS score", "Largest score"],
        [
            [
                output,
                f"{shares[column]:.1%}",
                f"{scores[:, column].mean():+.2f}",
                f"{spreads[column]:.2f}",
                f"{np.abs(scores[:, column]).max():.2f}",
            ]
            for column, output in enumerate(OUTPUTS)
        ],
    )
    return shares, spreads


def run(bench: Bench) -> None:
    report, seeds = bench.report, bench.sizes.coverage_seeds
    report.text("## Reported errors over many seeds")
    report.text(
        f"`structured` on the first {POINTS} geometric calls, with {PATHS:,} paths and {seeds}"
        " seeds. A score is the miss from the closed form over `std_error`; its RMS should be 1."
    )
    runs = [
        bench.sdmc.run(book_job("geometric", POINTS, "structured", paths=PATHS, seed=seed))
        for seed in range(1, seeds + 1)
    ]
    shares, spreads = tabulate(report, runs, exact.values("geometric", book(POINTS)))
    if seeds >= LEAST_SEEDS:
        report.require(bool(shares.min() >= LEAST_SHARE), "too few intervals hold the closed form")
        report.require(bool(spreads.max() <= WIDEST_SPREAD), "the reported errors are too small")
