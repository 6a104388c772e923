"""The book's measure, 1 / (median std_error² × CPU seconds), and our runs that feed it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import exact
import numpy as np
from binary import Job, Results, asian
from contract import OUTPUTS, Array, book

from bench import Bench

# The arithmetic average's quadrature is too slow for every point.
CHECKED_POINTS = 32


@dataclass(frozen=True)
class Entry:
    """A contestant's errors at the first points of a book, and its time for all of that book."""

    errors: Array
    # For each output, where a peer needs more valuations for some than for others.
    cpu: Array | float

    def measure(self, points: int | None = None) -> Array:
        return np.asarray(1 / (np.median(self.errors[:points], axis=0) ** 2 * self.cpu))

    def advantage_over(self, rival: Entry) -> Array:
        """On the points that both priced: errors vary over the book, and a subset has its luck."""
        shared = min(len(self.errors), len(rival.errors))
        return self.measure(shared) / rival.measure(shared)


@dataclass(frozen=True)
class FullLine:
    """`full`, whose time is a straight line in the points and whose errors ignore them."""

    errors: Array
    first_cpu: float
    further_cpu: float

    def at(self, points: int) -> Entry:
        return Entry(self.errors[:points], self.first_cpu + (points - 1) * self.further_cpu)


def book_job(average: str, points: int, estimator: str | None, **database: object) -> Job:
    return Job(asian(average), database, {"outputs": OUTPUTS, "estimator": estimator}, book(points))


def run_checked(bench: Bench, who: str, average: str, job: Job) -> Results:
    results = bench.sdmc.run(job)
    points = len(job.calls) if average == "geometric" else CHECKED_POINTS
    truth = exact.values(average, job.calls[:points])
    scores = exact.scores(results.estimates[:points], results.errors[:points], truth)
    bench.report.require_agreement(f"{who} on {len(job.calls):,} {average} calls", scores)
    return results


@cache
def full_line(bench: Bench, average: str, sampler: str, points: int, paths: int | None) -> FullLine:
    """Scaling one run would charge `full` for generating its paths again for every few points."""
    one, many = (
        run_checked(
            bench,
            f"`full` with `{sampler}`",
            average,
            book_job(average, count, "full", sampler=sampler, paths=paths),
        )
        for count in (1, points)
    )
    return FullLine(many.errors, one.cpu, (many.cpu - one.cpu) / (points - 1))


def sobol_line(bench: Bench, average: str) -> FullLine:
    """Sobol's error falls faster than 1/√paths, so it gets as many paths as our default run."""
    return full_line(bench, average, "sobol", bench.sizes.sobol_points, bench.sizes.book_paths)
