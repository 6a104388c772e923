"""Six books with Greeks: the default beside `full` with Sobol, and beside an older binary."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from statistics import median

import exact
import numpy as np
from binary import Binary, Job, Results
from contract import GREEKS, Array
from measure import Entry, FullLine
from report import WORST_SCORE, figure
from six_books import BOOKS, KEPT, Book

from bench import Bench

RIVAL_POINTS = 100
FEWEST_PATHS = 1 << 10
# A job is not timed again once it has taken this many CPU seconds in all.
LONG_ENOUGH = 20.0


def _measure(repeats: int, binary: Binary, job: Job) -> Results:
    """Every run gives the same numbers, so only the time is a median."""
    results = binary.run(job)
    times = [results.cpu]
    while len(times) < repeats and sum(times) < LONG_ENOUGH:
        times.append(binary.run(job).cpu)
    return replace(results, cpu=median(times))


def _full(bench: Bench, job: Job, seconds: float) -> tuple[int, Results]:
    """`full` on the paths that take about `seconds`, with its time scaled to the whole book."""

    def on(paths: int, repeats: int) -> Results:
        rival = replace(
            job,
            database={**job.database, "paths": paths},
            sweep={**job.sweep, "estimator": "full"},
        )
        one, many = (
            _measure(
                repeats,
                bench.sdmc,
                replace(rival, book={name: column[:count] for name, column in job.book.items()}),
            )
            for count in (1, RIVAL_POINTS)
        )
        line = FullLine(many.errors, one.cpu, (many.cpu - one.cpu) / (RIVAL_POINTS - 1))
        return replace(many, cpu=float(line.at(bench.sizes.drawn_points).cpu))

    # A short trial is partly overhead, so a second one is made at the size that it suggests.
    paths = 4 * FEWEST_PATHS
    for _ in range(2):
        paths = max(FEWEST_PATHS, 1 << round(math.log2(paths * seconds / on(paths, 1).cpu)))
    return paths, on(paths, bench.repeats)


def _compare(bench: Bench, pair: str, first: Results, second: Results) -> str:
    """Checks the rows that both priced, and says how far apart they are."""
    shared = slice(min(len(first.errors), len(second.errors)))
    errors = np.hypot(first.errors[shared], second.errors[shared])
    scores = np.abs(exact.scores(first.estimates[shared], errors, second.estimates[shared]))
    is_rough = first.is_rough[shared] | second.is_rough[shared]
    # A NaN stays in, and fails the check.
    worst = np.max(np.where(is_rough & np.isfinite(scores), 0.0, scores), axis=0)
    for output, score, rows in zip(GREEKS, worst, is_rough.T, strict=True):
        bench.report.require(not rows.all(), f"{pair} have too few paths for every {output}")
        bench.report.require(
            score <= WORST_SCORE, f"{pair} are {score:.1f} errors apart in {output}"
        )
    return f"{_each(worst)} ({is_rough.sum():,} of {is_rough.size:,} rows left out)"


def _each(figures: Array) -> str:
    return " / ".join(map(figure, figures))


def _advantage(ours: Results, theirs: Results) -> Array:
    return Entry(ours.errors, ours.cpu).advantage_over(Entry(theirs.errors, theirs.cpu))


def _row(who: str, paths: int, results: Results, points: int | None = None) -> list[str]:
    errors = results.errors[:points]
    sizes = [f"{paths:,}", figure(results.cpu), f"{len(errors):,}"]
    return [who, *sizes, _each(np.median(errors, axis=0))]


def _book(bench: Bench, name: str, book: Book) -> list[str]:
    """Prints a book's table, and returns its row of efficiencies."""
    report, paths = bench.report, bench.sizes.drawn_paths
    report.text(f"### {book.title} (`{name}`)")
    job = book.job(bench.sizes.drawn_points, paths)
    ours = _measure(bench.repeats, bench.sdmc, job)
    full_paths, full = _full(bench, job, ours.cpu)
    rows = [
        _row(f"sdmc (`{ours.estimator}`)", paths, ours),
        _row("The same", paths, ours, RIVAL_POINTS),
        _row("`full`", full_paths, full),
    ]
    pairs = {"sdmc and `full`": (ours, full)}
    efficiencies = [book.title, _each(_advantage(ours, full))]

    if bench.baseline:
        old, was_kept = bench.baseline.results(job, partial(_measure, bench.repeats))
        when = ", from an earlier run" if was_kept else ""
        rows.append(_row(f"The baseline (`{old.estimator}`){when}", paths, old))
        pairs |= {"sdmc and the baseline": (ours, old), "the baseline and `full`": (old, full)}
        gains = _advantage(ours, old)
        efficiencies += [_each(gains), figure(book.floor), figure(book.goal)]
        for output, gain in zip(GREEKS, gains, strict=True):
            report.ratio(f"{book.title}: {output}", "the baseline", gain, book.floor, book.goal)

    errors = f"Median error: {' / '.join(GREEKS)}"
    report.table(["Who", "Paths", "CPU s for the book", "Points", errors], rows)
    gaps = [f"{pair}, {_compare(bench, f'on `{name}`, {pair}', *pairs[pair])}" for pair in pairs]
    report.text(f"The widest gaps, in errors: {'; '.join(gaps)}.")
    return efficiencies


def run(bench: Bench) -> None:
    report = bench.report
    report.text(f"## Six books of {bench.sizes.drawn_points:,} points")
    report.text(
        f"Each run starts from an empty store. A time is the median of up to {bench.repeats} runs,"
        f" and of fewer once they have taken {LONG_ENOUGH:.0f} s. `full` has the power of two of"
        f" Sobol paths that takes about the default's time. It prices the first {RIVAL_POINTS}"
        " points, on which the errors are compared. Its time is scaled to the book, with its"
        " start-up counted once."
    )
    report.text(
        "A row with the warning of too few paths has only a rough bound for an error. It counts in"
        " the medians, and is left out of the checks that the answers agree."
    )
    rows = [_book(bench, name, book) for name, book in BOOKS.items() if name in bench.books]

    report.text("### Efficiency")
    report.text(f"It is 1 / (median `std_error`² × CPU seconds), for {' / '.join(GREEKS)}.")
    header = ["Book", "Over `full`"]
    if not bench.baseline:
        report.table(header, rows)
        report.text("The floors are over a second binary, and `--against` named none.")
        return
    report.table([*header, "Over the baseline", "Floor", "Goal"], rows)
    report.text(
        "Both binaries get the same job. The floors and goals suppose that the baseline is a build"
        f" of commit 558fc7b. A floor of {KEPT} asks that the efficiency be kept, and allows for"
        " noise in the timings."
    )
