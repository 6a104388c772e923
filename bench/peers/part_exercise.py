"""The three methods of early exercise on one problem, by the width of their brackets."""

from __future__ import annotations

from statistics import median

from binary import Job
from report import figure

from bench import Bench

MODEL = {
    "kind": "multi-asset",
    "spot": [100.0, 100.0],
    "vol": 0.2,
    "dividend": 0.1,
    "rate": 0.05,
    "correlation": 0.0,
}
CALL = {"kind": "bermudan", "side": "call", "underlying": "max", "strike": 100.0, "maturity": 3.0}
METHODS = ("regression", "random-tree", "mesh")
PATHS = 1 << 15

# Andersen and Broadie (2004), from a lattice.
VALUES = {9: 13.902}


def run(bench: Bench) -> None:
    report, rows = bench.report, []
    report.text("## A call on the best of two assets, by each method of early exercise")
    for fixings in (3, 9):
        brackets = []
        for method in METHODS:
            sweep = {"exercise": method, "outputs": ["lower_bound", "upper_bound"]}
            job = Job({**CALL, "fixings": fixings}, {"paths": PATHS}, sweep, model=MODEL)
            runs = [bench.sdmc.run(job, 1) for _ in range(bench.repeats)]
            pairs = zip(runs[0].estimates[0], runs[0].errors[0], strict=True)
            low, high = runs[0].lows[0, 0], runs[0].highs[0, 1]
            brackets.append((low, high))
            bounds = [f"{estimate:.3f} ± {error:.3f}" for estimate, error in pairs]
            width, cpu = 200 * (high - low) / (high + low), median(one.cpu for one in runs)
            rows.append([str(fixings), f"`{method}`", *bounds, f"{width:.2f}%", figure(cpu)])
        lows, highs = zip(*brackets, strict=True)
        value = VALUES.get(fixings, max(lows))
        complaint = f"the brackets on {fixings} dates do not all hold {value:.3f}"
        report.require(max(lows) <= value <= min(highs), complaint)
    report.table(["Dates", "`exercise`", "Low", "High", "Width", "CPU seconds"], rows)
    report.text(
        f"Each has {PATHS:,} paths and its default `branches`, on one thread. The width is from the"
        " low end of the first interval to the high end of the second."
    )
