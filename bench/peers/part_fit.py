"""Fits to a table of implied vols, beside QuantLib's."""

from __future__ import annotations

import itertools
import math
import random
import statistics
from functools import partial

import peer_quantlib_fits as peer
from report import figure
from timing import timed

from bench import Bench

SPOT = 100.0
DAYS = (14, 42, 77, 168, 259, 350, 525, 700)
PEERS = {"heston": peer.heston, "merton": peer.merton, "local-vol": peer.local_vol}


def _quotes(noise: float) -> list[peer.Quote]:
    """Thirteen strikes for each expiry, about a surface free of arbitrage (Gatheral, Jacquier)."""
    quotes, rng = [], random.Random(19)
    for days in DAYS:
        variance = 0.06 * days / 365
        for step in range(-7, 6):
            log_strike = 0.35 * step * math.sqrt(variance)
            x = 0.8 / math.sqrt(variance) * log_strike
            shape = 1 - 0.6 * x + math.hypot(x - 0.6, 0.8)
            vol = math.sqrt(0.03 * shape) + rng.gauss(0, noise)
            quotes.append((days, SPOT * math.exp(log_strike), vol))
    return quotes


def run(bench: Bench) -> None:
    report, lines = bench.report, []
    report.text(f"## Fits to {len(_quotes(0))} implied vols")
    for (model, fit), noise in itertools.product(PEERS.items(), (0, 0.001)):
        quotes, name = _quotes(noise), f"{model}, with a noise of {noise}"
        table = "days,strike,vol\n" + "".join(",".join(map(repr, row)) + "\n" for row in quotes)
        # Black-Scholes' fit takes no time, so its command shows what starting and reading take.
        # The three take turns, as the machine's speed drifts.
        turns = [
            (
                bench.sdmc.calibrate(model, SPOT, table),
                bench.sdmc.calibrate("black-scholes", SPOT, table),
                timed(partial(fit, SPOT, quotes)),
            )
            for _ in range(10 * bench.repeats)
        ]
        ours, idle, theirs = zip(*turns, strict=True)
        misses = ours[0][1], max(map(abs, theirs[0][1]))
        report.require(misses[0] < 1.05 * misses[1] + 2 * noise + 1e-5, f"we miss on {name}")
        whole, start, rival = (
            1e3 * statistics.median(cpu for cpu, _ in runs) for runs in (ours, idle, theirs)
        )
        lines.append([name, *map(figure, (whole, whole - start, rival, *misses))])
        report.ratio(f"A fit of {name}", "QuantLib", rival / (whole - start), 5, 50)
    times = ["Our command, ms", "Its fit", "QuantLib's"]
    report.table(["Model", *times, "Our largest miss", "QuantLib's"], lines)
