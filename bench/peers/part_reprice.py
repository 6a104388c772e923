"""Reprice a held path at a new vol, against NumPy."""

from __future__ import annotations

import math
from statistics import median

import exact
import numpy as np
import peer_numpy
from binary import Job, asian
from contract import NOMINAL, Call
from report import median_and_range
from timing import fastest, timed

from bench import Bench

HELD_PATHS = 16_384
BASE_VOLS = 16


def _calls(vols: int) -> list[Call]:
    """Each has its own vol, since points that share one also share a walk."""
    return [NOMINAL._replace(vol=vol) for vol in np.linspace(0.1, 0.3, vols).tolist()]


def run(bench: Bench) -> None:
    report, vols = bench.report, bench.sizes.repriced_vols
    report.text("## Reprice a held path")
    layouts = peer_numpy.layouts(HELD_PATHS)
    layout, on_numpy = fastest(layouts, lambda held: [held.payoffs(call) for call in _calls(4)])
    held, their_calls = layouts[layout], _calls(vols // 4)

    ours, theirs = [], []
    sweep = {"estimator": "crude", "samples": HELD_PATHS}
    for _ in range(bench.repeats):
        small, large = (
            bench.sdmc.run(Job(asian(), sweep=sweep, calls=_calls(count)), threads=1)
            for count in (BASE_VOLS, BASE_VOLS + vols)
        )
        ours.append(1e9 * (large.cpu - small.cpu) / (vols * HELD_PATHS))
        seconds, _ = timed(lambda: [held.payoffs(call).mean() for call in their_calls])
        theirs.append(1e9 * seconds / (len(their_calls) * HELD_PATHS))

    step = vols // 8
    checked = _calls(BASE_VOLS + vols)[::step]
    truth = np.array([exact.arithmetic_price(call) for call in checked])
    scores = exact.scores(large.estimates[::step, 0], large.errors[::step, 0], truth)
    report.require_agreement("sdmc's `crude`", scores)
    payoffs = np.array([held.payoffs(call).ravel() for call in checked])
    errors = payoffs.std(axis=1) / math.sqrt(HELD_PATHS)
    report.require_agreement("NumPy", exact.scores(payoffs.mean(axis=1), errors, truth))

    report.table(
        ["Who", "CPU ns a path"],
        [["sdmc", median_and_range(ours)], ["NumPy", median_and_range(theirs)]],
    )
    report.text(
        f"Medians of {bench.repeats}, on one thread and {HELD_PATHS:,} paths. Ours is the"
        f" difference between two `crude` sweeps that are {vols:,} distinct vols apart, so it"
        " includes each point's errors and its row of results. NumPy finds only the mean."
    )
    report.text(f"NumPy holds summed Brownian paths, and works in place. {on_numpy}")
    report.kernel_ratio("Reprice a held path", "NumPy", median(theirs) / median(ours), 2.5, 5)
