"""Generate and price a local-vol path on one thread, against JAX."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from statistics import median
from typing import Any

import peer_jax
from binary import Job
from part_generate import BASE_PATHS, SAMPLERS
from peer_jax import MODEL, PRODUCT, Setting
from report import WORST_SCORE, median_and_range
from timing import fastest, timed

from bench import Bench

CHOICES: Mapping[str, Mapping[str, Any]] = {
    "generator": {f"`{name}`": name for name in peer_jax.GENERATORS},
    "normals": peer_jax.NORMALS,
    "loop": peer_jax.LOOPS,
    "batch": {f"{batch:,} paths": batch for batch in peer_jax.BATCHES},
}


def _fastest_jax(paths: int) -> tuple[Setting, list[str]]:
    """One choice at a time, since each setting takes a second or two to compile."""
    setting, remarks = Setting(), []
    for field, choices in CHOICES.items():
        settings = {name: replace(setting, **{field: choice}) for name, choice in choices.items()}
        best, remark = fastest(settings, lambda tried: peer_jax.price(tried, paths))
        setting = settings[best]
        remarks.append(f"- The {field}. {remark}")
    return setting, remarks


def run(bench: Bench) -> None:
    report, paths = bench.report, bench.sizes.generated_paths
    path = f"a {MODEL['steps']}-step local-vol path"
    report.text(f"## Generate and price {path}")
    times: dict[str, list[float]] = {name: [] for name in (*SAMPLERS, "JAX")}
    prices: dict[str, tuple[float, float]] = {}
    with peer_jax.one_thread():
        setting, remarks = _fastest_jax(paths // 32)
        for _ in range(bench.repeats):
            for sampler in SAMPLERS:
                job = Job(PRODUCT, sweep={"estimator": "full"}, model=MODEL)
                small, large = (
                    bench.sdmc.run(replace(job, database={"paths": count, "sampler": sampler}), 1)
                    for count in (BASE_PATHS, BASE_PATHS + paths)
                )
                times[sampler].append(1e9 * (large.cpu - small.cpu) / paths)
                prices[sampler] = large.estimates[0, 0], large.errors[0, 0]
            seconds, prices["JAX"] = timed(lambda: peer_jax.price(setting, paths))
            times["JAX"].append(1e9 * seconds / paths)

    their_price, their_error = prices["JAX"]
    for sampler in SAMPLERS:
        price, error = prices[sampler]
        score = abs(price - their_price) / math.hypot(error, their_error)
        complaint = f"JAX and sdmc with `{sampler}` are {score:.1f} errors apart on {path}"
        report.require(score <= WORST_SCORE, complaint)
    report.table(
        ["Who", "CPU ns a path", "Price"],
        [
            [
                f"sdmc, `{name}`" if name in SAMPLERS else name,
                median_and_range(times[name]),
                f"{price:.5f} ± {error:.5f}",
            ]
            for name, (price, error) in prices.items()
        ],
    )
    report.text(
        f"An Asian call of {PRODUCT['fixings']} fixings, with an elasticity of"
        f" {MODEL['elasticity']}. Both sides take Euler's step in ln S, in doubles, and make their"
        f" own draws. Medians of {bench.repeats}, on one thread. Ours is the difference between two"
        f" `full` runs that are {paths:,} paths apart; the ratio takes `pseudo`."
    )
    report.text("JAX's compilation is not timed. Its settings are chosen in this order:")
    report.text("\n".join(remarks))
    ratio = median(times["JAX"]) / median(times["pseudo"])
    report.ratio(f"Generate and price {path}", "JAX", ratio, 2, 5)
