"""The settings that `sdmc tune` advises, against a search over the steps at the same budget."""

from __future__ import annotations

import math
from statistics import fmean, median

from binary import Job
from cases import ELASTIC

from bench import Bench

MOST_RATIO = 1.5
SEEDS = 4
PROBE_PATHS = 1 << 17
STEPS = {"euler": (16, 32, 64, 128, 256, 512, 1024), "second-order": (4, 8, 12, 16, 24, 32, 64)}


def _job(scheme: str, steps: int, paths: int, seed: int = 1) -> Job:
    model = {**ELASTIC.model, "scheme": scheme, "steps": steps}
    return Job(ELASTIC.product, {"paths": paths, "seed": seed}, model=model)


def _affordable(bench: Bench, scheme: str, steps: int) -> int:
    """The most paths within the budget, of the sizes that suit Sobol's points."""
    paths = PROBE_PATHS
    for _ in range(2):
        seconds = bench.sdmc.run(_job(scheme, steps, paths), 1).cpu
        most = paths * bench.sizes.tune_seconds / seconds
        paths = max(
            size << power for size in (2, 3) for power in range(40) if size << power <= most
        )
    return paths


def _measure(bench: Bench, scheme: str, steps: int, paths: int) -> tuple[float, float]:
    """The root mean square error against the formula, and the seconds."""
    runs = [bench.sdmc.run(_job(scheme, steps, paths, seed), 1) for seed in range(SEEDS)]
    variance = fmean(run.errors[0, 0] ** 2 for run in runs)
    miss = fmean(run.estimates[0, 0] for run in runs) - ELASTIC.value
    squared_bias = max(miss**2 - variance / SEEDS, 0.0)
    return math.sqrt(squared_bias + variance), median(run.cpu for run in runs)


def run(bench: Bench) -> None:
    report, budget = bench.report, bench.sizes.tune_seconds
    report.text(f"## `sdmc tune` for a constant-elasticity call, in {budget} s on one thread")
    rows = []
    for scheme, searched in STEPS.items():
        advised = bench.sdmc.tune(_job(scheme, 64, PROBE_PATHS), budget)
        settings = [advised] + [(steps, _affordable(bench, scheme, steps)) for steps in searched]
        tuned, *found = [(*_measure(bench, scheme, *sizes), *sizes) for sizes in settings]
        for who, (error, seconds, steps, paths) in (("tune", tuned), ("search", min(found))):
            rows.append([scheme, who, str(steps), f"{paths:,}", f"{seconds:.2f}", f"{error:.2g}"])
        ratio = tuned[0] / min(found)[0]
        report.require(
            ratio <= MOST_RATIO, f"tune's error under {scheme} is {ratio:.2f} of the best"
        )
    report.table(
        ["Scheme", "From", "Steps", "Paths", "CPU seconds", "Root mean square error"], rows
    )
    report.text(f"Each error joins the variance and the bias of {SEEDS} seeds' mean.")
