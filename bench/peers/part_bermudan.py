"""A Bermudan put's time to a given standard error, beside its script and QuantLib's engine."""

from __future__ import annotations

from collections.abc import Mapping
from statistics import median

from binary import Job
from cases import BERMUDAN
from part_script import PAYOFFS
from peer_quantlib_cases import BERMUDAN_ENGINES
from report import figure, median_and_range
from timing import fastest, timed

from bench import Bench

FLOOR = 20
MOST_MIB = 1024
PATHS = [1 << power for power in range(12, 25)]
TWIN = {**BERMUDAN.product, "payoffs": PAYOFFS, "kind": "put_with_exercise", "side": None}


def _job(bench: Bench, product: Mapping[str, object]) -> Job:
    """On the first power of two of paths that meets the target."""
    for paths in PATHS:
        job = Job(product, {"paths": paths}, model=BERMUDAN.model)
        if bench.sdmc.run(job, 1).errors[0, 0] <= bench.sizes.bermudan_error:
            break
    return job


def run(bench: Bench) -> None:
    report, target = bench.report, bench.sizes.bermudan_error
    work = f"A {BERMUDAN.product['fixings']}-date Bermudan put to a standard error of {target}"
    report.text(f"## {work}")
    setting, on_quantlib = fastest(BERMUDAN_ENGINES, lambda engine: engine(4 * target))
    job = _job(bench, BERMUDAN.product)
    ours = {"sdmc": job, "sdmc, as a script": _job(bench, TWIN)}

    times: dict[str, list[float]] = {who: [] for who in (*ours, "QuantLib")}
    answers: dict[str, tuple[float, float]] = {}
    for _ in range(bench.repeats):
        for who, own in ours.items():
            results = bench.sdmc.run(own, 1)
            times[who].append(results.cpu)
            answers[who] = results.estimates[0, 0], results.errors[0, 0]
        seconds, answers["QuantLib"] = timed(lambda: BERMUDAN_ENGINES[setting](target))
        times["QuantLib"].append(seconds)
    mebibytes = bench.sdmc.peak_memory(job, 1) / 2**20

    rows = []
    for who, (price, error) in answers.items():
        report.require(error <= target, f"{who} reached a standard error of {error:.2g} only")
        report.require_agreement(f"{who} on the Bermudan put", BERMUDAN.score(price, error))
        rows.append([who, median_and_range(times[who]), f"{price:.4f} ± {error:.4f}"])
    report.require(mebibytes < MOST_MIB, f"sdmc took {mebibytes:.0f} MiB for the Bermudan put")
    report.table(["Who", "CPU seconds", f"Price (exact: {BERMUDAN.value:.4f})"], rows)
    report.text(
        f"Medians of {bench.repeats}, on one thread, with the fit of the policy. Ours is the whole"
        f" of `sdmc run` on {job.database['paths']:,} paths, the first power of two from"
        f" {PATHS[0]:,} on that meets the target. It peaks at {figure(mebibytes)} MiB."
    )
    report.text(
        "QuantLib adds paths until it meets the target. With Sobol it has no standard error, so"
        f" its paths are pseudorandom. {on_quantlib}"
    )
    report.ratio(work, "QuantLib", median(times["QuantLib"]) / median(times["sdmc"]), FLOOR)
    twin = median(times["sdmc"]) / median(times["sdmc, as a script"])
    report.ratio("That put as a script", "the built-in", twin, 0.5)
