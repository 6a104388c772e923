"""Generate and price a 64-step Asian path on one thread, against QuantLib and Numba."""

from __future__ import annotations

import math
from statistics import median

import exact
import peer_numba
import peer_quantlib
from binary import Job, asian
from contract import NOMINAL
from report import median_and_range
from timing import fastest, timed

from bench import Bench

# A run this small is mostly start-up, which the difference from it takes out.
BASE_PATHS = 1 << 14
SAMPLERS = ("pseudo", "sobol")


def run(bench: Bench) -> None:
    report, sizes = bench.report, bench.sizes
    report.text("## Generate and price a 64-step Asian path")
    truth = exact.arithmetic_price(NOMINAL)
    loops = peer_numba.loops()
    loop, on_numba = fastest(
        loops, lambda loop: peer_numba.price(loop, NOMINAL, sizes.numba_paths // 16)
    )
    traits, on_quantlib = fastest(
        {name: name for name in ("pseudorandom", "lowdiscrepancy")},
        lambda traits: peer_quantlib.plain_price(NOMINAL, traits, sizes.quantlib_paths // 4),
    )
    peers = {
        "QuantLib": (
            sizes.quantlib_paths,
            lambda: peer_quantlib.plain_price(NOMINAL, traits, sizes.quantlib_paths),
        ),
        "Numba": (
            sizes.numba_paths,
            lambda: peer_numba.price(loops[loop], NOMINAL, sizes.numba_paths),
        ),
    }

    times: dict[str, list[float]] = {name: [] for name in (*SAMPLERS, *peers)}
    prices: dict[str, float] = {}
    errors: dict[str, float] = {}
    # Taking turns spreads any drift in the machine's speed over all contestants.
    for _ in range(bench.repeats):
        for sampler in SAMPLERS:
            small, large = (
                bench.sdmc.run(
                    Job(asian(), {"paths": paths, "sampler": sampler}, {"estimator": "full"}), 1
                )
                for paths in (BASE_PATHS, BASE_PATHS + sizes.generated_paths)
            )
            times[sampler].append(1e9 * (large.cpu - small.cpu) / sizes.generated_paths)
            prices[sampler], errors[sampler] = large.estimates[0, 0], large.errors[0, 0]
        # The payoff is the same for all, and so is one path's deviation.
        deviation = errors["pseudo"] * math.sqrt(BASE_PATHS + sizes.generated_paths)
        for peer, (paths, price) in peers.items():
            seconds, prices[peer] = timed(price)
            times[peer].append(1e9 * seconds / paths)
            errors[peer] = deviation / math.sqrt(paths)

    rows = []
    for name, nanoseconds in times.items():
        who = f"sdmc, `{name}`" if name in SAMPLERS else name
        report.require_agreement(who, exact.scores(prices[name], errors[name], truth))
        rows.append(
            [who, median_and_range(nanoseconds), f"{prices[name]:.5f} ± {errors[name]:.5f}"]
        )
    report.table(["Who", "CPU ns a path", f"Price (exact: {truth:.5f})"], rows)
    report.text(
        f"Medians of {bench.repeats}, on one thread. Ours is the difference between two `full` runs"
        f" that are {sizes.generated_paths:,} paths apart; the ratios take `pseudo`."
    )
    report.text(f"QuantLib runs without a bridge or a control. {on_quantlib}")
    report.text(f"Numba has `fastmath`, and its compilation is not timed. {on_numba}")
    for peer, floor, goal in (("QuantLib", 50, 100), ("Numba", 3, 6)):
        ratio = median(times[peer]) / median(times["pseudo"])
        report.kernel_ratio("Generate and price", peer, ratio, floor, goal)
