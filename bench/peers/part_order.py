"""Build and order a database of one-step paths, against DuckDB sorting the same rows."""

from __future__ import annotations

import math
import os
import time
from contextlib import closing
from statistics import median

import exact
from binary import Job, Timing
from contract import NOMINAL
from peer_duckdb import WRITERS, Sorter
from report import figure, median_and_range
from timing import fastest, timed

from bench import Bench

THREADS = 2


def run(bench: Bench) -> None:
    report, paths = bench.report, bench.sizes.ordered_paths
    report.text(f"## Build and order {paths:,} one-step paths")
    job = Job({"kind": "european"}, {"paths": paths})
    ours: list[Timing] = []
    theirs: list[Timing] = []
    with closing(Sorter(bench.folder, THREADS)) as sorter:
        for repeat in range(bench.repeats):
            timing, shards = bench.sdmc.build(job, THREADS)
            ours.append(timing)
            if repeat == 0:
                sorter.load(shards)
                writer, on_duckdb = fastest(
                    WRITERS, lambda writer: sorter.sort(writer, paths // 10), time.perf_counter
                )
            # Neither side is charged for deleting its last output.
            sorter.discard_output()
            os.sync()
            start = time.perf_counter()
            cpu, _ = timed(lambda: sorter.sort(WRITERS[writer]))  # noqa: B023
            theirs.append(Timing(cpu, time.perf_counter() - start))
        rows, ids, unlike, mean, deviation = sorter.compare(shards)

    report.require(rows == ids == paths, f"the shards have {rows:,} rows and {ids:,} ids")
    report.require(unlike == 0, f"{unlike:,} rows differ from DuckDB's order")
    score = exact.scores(mean, deviation / math.sqrt(paths), exact.european_price(NOMINAL))
    report.require_agreement("the shards' mean payoff", score)

    walls = {"sdmc": [t.wall for t in ours], "DuckDB": [t.wall for t in theirs]}
    report.table(
        ["Who", "Elapsed seconds", "CPU seconds", "Million rows a second"],
        [
            [
                who,
                median_and_range(walls[who]),
                median_and_range([timing.cpu for timing in timings]),
                figure(paths / median(walls[who]) / 1e6),
            ]
            for who, timings in (("sdmc", ours), ("DuckDB", theirs))
        ],
    )
    report.text(
        f"Medians of {bench.repeats}, on {THREADS} threads; the ratio is of elapsed time. Ours is"
        " the whole of `sdmc build`: it also generates the rows and indexes them. DuckDB reads"
        " them in id order from a cached, uncompressed file, and may sort wholly in memory. The two"
        " outputs are compared row by row."
    )
    report.text(f"DuckDB's writers are tried on a tenth of the rows. {on_duckdb}")
    report.ratio("Build and order", "DuckDB", median(walls["DuckDB"]) / median(walls["sdmc"]), 2, 5)
