"""What it costs to correct the bias of the time steps, in a book under Heston's model."""

from __future__ import annotations

import statistics
from dataclasses import replace

import numpy as np
from binary import Job
from contract import draw_book
from report import figure, median_and_range

from bench import Bench

MOST_RATIO = 1.5
OUTPUTS = ["price", "delta", "gamma"]
# As many as a job gets that gives none: two for each fixing.
STEPS = 96
ASIAN = Job(
    model={
        "kind": "heston",
        "spot": 100.0,
        "rate": 0.03,
        "variance": 0.05,
        "variance_mean": 0.06,
        "variance_reversion": 1.5,
        "vol_of_vol": 0.6,
        "correlation": -0.7,
    },
    product={"kind": "asian", "strike": 100.0, "fixings": 48},
    sweep={"outputs": OUTPUTS},
)
RANGES = {
    "strike": (90.0, 110.0),
    "maturity": (0.5, 2.0),
    "spot": (85.0, 115.0),
    "variance": (0.03, 0.1),
}


def run(bench: Bench) -> None:
    report, sizes = bench.report, bench.sizes
    report.text(f"## The correction of the time steps, for {sizes.drawn_points:,} Heston Asians")
    book = draw_book(sizes.drawn_points, RANGES)
    corrected = replace(ASIAN, database={"paths": sizes.drawn_paths}, book=book)
    given = replace(corrected, model={**ASIAN.model, "steps": STEPS})
    pairs = [(bench.sdmc.run(corrected), bench.sdmc.run(given)) for _ in range(bench.repeats)]
    rows = [
        [
            who,
            median_and_range([pair[side].cpu for pair in pairs]),
            " / ".join(map(figure, np.median(pairs[0][side].errors, axis=0))),
        ]
        for side, who in enumerate(["corrected", f"`steps = {STEPS}`"])
    ]
    report.table(["Job", "CPU s", f"Median error: {' / '.join(OUTPUTS)}"], rows)
    ratio = statistics.median(ours.cpu / theirs.cpu for ours, theirs in pairs)
    report.text(f"The corrected job takes {ratio:.2f} times as long.")
    report.ratio("A corrected Heston book", "one with given steps", 1 / ratio, 1 / MOST_RATIO)
