"""Generate and price Heston paths and barrier paths on one thread, against QuantLib."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from statistics import median

from binary import Job
from cases import BARRIER, HESTON, Case
from part_generate import BASE_PATHS
from peer_quantlib_cases import BARRIER_ENGINES, HESTON_ENGINES
from report import median_and_range
from timing import fastest, timed

from bench import Bench

FLOOR = 20


def heston(bench: Bench) -> None:
    _race(bench, f"a {HESTON.model['steps']}-step Heston path", HESTON, HESTON_ENGINES)


def barrier(bench: Bench) -> None:
    _race(bench, f"a {BARRIER.product['fixings']}-date barrier path", BARRIER, BARRIER_ENGINES)


def _race(
    bench: Bench, path: str, case: Case, engines: Mapping[str, Callable[[int], float]]
) -> None:
    report, sizes = bench.report, bench.sizes
    report.text(f"## Generate and price {path}")
    setting, on_quantlib = fastest(engines, lambda engine: engine(sizes.quantlib_paths // 8))
    jobs = [
        Job(
            case.product,
            {"paths": paths, "sampler": "pseudo"},
            {"estimator": "full"},
            model=case.model,
        )
        for paths in (BASE_PATHS, BASE_PATHS + sizes.generated_paths)
    ]
    ours, theirs = [], []
    for _ in range(bench.repeats):
        small, large = (bench.sdmc.run(job, 1) for job in jobs)
        ours.append(1e9 * (large.cpu - small.cpu) / sizes.generated_paths)
        seconds, their_price = timed(lambda: engines[setting](sizes.quantlib_paths))
        theirs.append(1e9 * seconds / sizes.quantlib_paths)

    price, error = large.estimates[0, 0], large.errors[0, 0]
    # The payoff is the same for both, and so is one path's deviation.
    their_error = error * math.sqrt((BASE_PATHS + sizes.generated_paths) / sizes.quantlib_paths)
    report.require_agreement(f"sdmc on {path}", case.score(price, error))
    report.require_agreement(f"QuantLib on {path}", case.score(their_price, their_error))
    report.table(
        ["Who", "CPU ns a path", f"Price (exact: {case.value:.5f})"],
        [
            ["sdmc", median_and_range(ours), f"{price:.5f} ± {error:.5f}"],
            ["QuantLib", median_and_range(theirs), f"{their_price:.5f} ± {their_error:.5f}"],
        ],
    )
    report.text(
        f"Medians of {bench.repeats}, on one thread. Ours is the difference between two `full` runs"
        f" with `pseudo` that are {sizes.generated_paths:,} paths apart."
    )
    report.text(f"An antithetic pair of QuantLib's counts as two paths. {on_quantlib}")
    report.ratio(f"Generate and price {path}", "QuantLib", median(theirs) / median(ours), FLOOR)
