"""QuantLib and FinancePy by the book's measure, on its first few points."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import exact
import numpy as np
import peer_financepy
import peer_quantlib
from contract import OUTPUTS, Array, Call, book
from measure import Entry
from timing import timed

from bench import Bench

# On common paths a tiny one-sided bump is the pathwise derivative, for one more valuation.
BUMP = 1e-7
# A peer is charged only for the output that is being measured. We are charged for all three.
VALUATIONS = np.array([1.0, 2.0, 2.0])
# The median of a normal error's size, in standard errors.
MEDIAN_SIZE = 0.6745
# With Sobol points QuantLib reports no error, so it is held to two standard errors of plain Monte
# Carlo. These are about the largest deviations of one path's price, delta and vega in the book.
PATH_DEVIATIONS = np.array([7.0, 0.6, 30.0])


def _outputs(price: Callable[[Call], float], call: Call) -> list[float]:
    base = price(call)
    by_spot = price(call._replace(spot=call.spot * (1 + BUMP)))
    by_vol = price(call._replace(vol=call.vol * (1 + BUMP)))
    return [base, (by_spot - base) / (call.spot * BUMP), (by_vol - base) / (call.vol * BUMP)]


def _book_cpu(bench: Bench, seconds: float, calls: int) -> Array:
    return np.asarray(VALUATIONS * seconds / (len(OUTPUTS) * calls) * bench.sizes.book_points)


def quantlib(bench: Bench, average: str, paths: int) -> Entry:
    """Its Sobol points cannot be randomised, so its error comes from the exact values."""
    calls = book(bench.sizes.peer_points)
    # Its own formula shows, far more sharply than its simulation can, that it has our contract.
    gap = max(abs(peer_quantlib.closed_form(call) - exact.geometric_price(call)) for call in calls)
    bench.report.require(gap <= exact.TOLERANCE, f"QuantLib's closed form is {gap:.1e} from ours")
    price = partial(peer_quantlib.best_price, average, paths)
    seconds, estimates = timed(lambda: np.array([_outputs(price, call) for call in calls]))
    misses = np.abs(estimates - exact.values(average, calls))
    bench.report.require(
        bool(np.all(misses <= 2 * PATH_DEVIATIONS / np.sqrt(paths))),
        f"QuantLib's {average} calls on {paths:,} paths miss by {misses.max(axis=0)}",
    )
    return Entry(misses / MEDIAN_SIZE, _book_cpu(bench, seconds, len(calls)))


def financepy(bench: Bench) -> Entry:
    calls, replications = book(bench.sizes.peer_points), bench.sizes.financepy_replications
    # Compilation is not timed.
    peer_financepy.price(0, calls[0])

    def replicate(seed: int) -> list[list[float]]:
        return [
            _outputs(partial(peer_financepy.price, seed * len(calls) + point), call)
            for point, call in enumerate(calls)
        ]

    seconds, estimates = timed(lambda: np.array([replicate(seed) for seed in range(replications)]))
    errors = estimates.std(axis=0, ddof=1)
    truth = exact.values("arithmetic", calls)
    scores = exact.scores(estimates.mean(axis=0), errors / math.sqrt(replications), truth)
    bench.report.require_agreement("FinancePy", scores)
    return Entry(errors, _book_cpu(bench, seconds, len(calls) * replications))
