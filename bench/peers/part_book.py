"""The book at our defaults, against conventional Monte Carlo: ours, QuantLib's and FinancePy's."""

from __future__ import annotations

import book_peers
import exact
import numpy as np
import part_coverage
from contract import AVERAGES, OUTPUTS, Array
from measure import Entry, book_job, full_line, run_checked, sobol_line
from report import figure

from bench import Bench

PSEUDO, SOBOL = "`full` with `pseudo`", "`full` with `sobol`"
# A floor and a goal for each output.
TARGETS = {
    PSEUDO: ((50_000, 1e6), (50, 1e4), (300, 1e4)),
    SOBOL: ((100, 1000), (5, 100), (5, 100)),
}


def _each(values: Array | float, unit: str = "") -> str:
    return " / ".join(figure(value) + unit for value in np.atleast_1d(values))


def _peers(bench: Bench, average: str) -> dict[str, Entry]:
    sizes = bench.sizes
    pseudo = full_line(bench, average, "pseudo", sizes.pseudo_points, sizes.pseudo_paths)
    peers = {
        PSEUDO: pseudo.at(sizes.book_points),
        SOBOL: sobol_line(bench, average).at(sizes.book_points),
    }
    for paths in sizes.quantlib_book_paths:
        peers[f"QuantLib, {paths:,} paths"] = book_peers.quantlib(bench, average, paths)
    if average == "arithmetic":
        peers["FinancePy"] = book_peers.financepy(bench)
    return peers


def _run_average(bench: Bench, average: str) -> None:
    report, sizes = bench.report, bench.sizes
    job = book_job(average, sizes.book_points, None, paths=sizes.book_paths)
    report.text(f"### The {average} average, on {bench.sdmc.check(job, 'paths')} paths")
    results = run_checked(bench, "the default run", average, job)
    ours, peers = Entry(results.errors, results.cpu), _peers(bench, average)
    report.table(
        ["Who", "Points run", "CPU s for the book", "Median error", "Measure", "Our advantage"],
        [
            [
                who,
                f"{len(entry.errors):,}",
                _each(entry.cpu),
                _each(np.median(entry.errors, axis=0)),
                _each(entry.measure()),
                "" if entry is ours else _each(ours.advantage_over(entry), "×"),
            ]
            for who, entry in {f"sdmc (`{results.estimator}`)": ours, **peers}.items()
        ],
    )
    for peer, targets in TARGETS.items():
        advantages = ours.advantage_over(peers[peer])
        for column, (floor, goal) in enumerate(targets):
            work = f"The {average} book: {OUTPUTS[column]}"
            report.ratio(work, peer, advantages[column], floor, goal)
    if average == "geometric":
        report.text(
            "Our reported errors against the closed form. The rows share their paths and so miss"
            " together: this is nearly one draw, and the `coverage` part is the test."
        )
        part_coverage.tabulate(report, [results], exact.values(average, job.calls))


def run(bench: Bench) -> None:
    report, sizes = bench.report, bench.sizes
    report.text(f"## The book of {sizes.book_points:,} Asian calls")
    report.text(
        "The measure is 1 / (median `std_error`² × CPU seconds), from an empty store, in one run."
        " Triples are price / delta / vega. Only our default run prices the whole book. The others"
        " price its first points, and their times are **extrapolated**; each advantage compares"
        " errors on the points that both priced."
    )
    report.text(
        f"- {PSEUDO} has {sizes.pseudo_paths:,} paths, to which its measure is invariant.\n"
        f"- {SOBOL} is not invariant, and has the paths of our default run. Each `full` is charged"
        " for one point and then for each further point, so it generates its paths only once.\n"
        "- QuantLib has Sobol points, the bridge and, for the arithmetic average, its control"
        " variate. Its error is its miss from the exact value, scaled to a standard error. All its"
        " points share one sequence, so that is a rough figure. Its measure is not invariant to"
        " paths either, and ours are too many for it: two sizes show the trend.\n"
        "- FinancePy has antithetic paths and its control variate, and simulates no geometric"
        f" average. Its error is the spread of {sizes.financepy_replications} seeds.\n"
        "- Both peers bump for Greeks, and are charged one valuation for a price and two for a"
        " Greek. Our runs are charged for all three outputs in each."
    )
    for average in AVERAGES:
        _run_average(bench, average)
