"""Benchmark sdmc beside its peers, and print Markdown tables.

SDMC_BINARY names a ready binary; without it, a release one is built. The exit status is 1 if any
answers disagree. A missed floor is only reported, since it depends on the machine.
"""

from __future__ import annotations

import argparse
import os
import sys
import tempfile
import time
from importlib.metadata import version
from pathlib import Path

import machine
import part_bermudan
import part_book
import part_books
import part_buckets
import part_coverage
import part_crossover
import part_desk
import part_exercise
import part_fit
import part_generate
import part_local_vol
import part_note
import part_order
import part_paths
import part_python
import part_reprice
import part_risk
import part_script
import part_steps
import part_tune
from baseline import Baseline
from binary import ROOT, Binary, BinaryFailed, find, find_or_build
from report import Report
from six_books import BOOKS

from bench import FULL, QUICK, Bench

PARTS = {
    "generate": part_generate.run,
    "reprice": part_reprice.run,
    "order": part_order.run,
    "book": part_book.run,
    "books": part_books.run,
    "coverage": part_coverage.run,
    "crossover": part_crossover.run,
    "heston": part_paths.heston,
    "barrier": part_paths.barrier,
    "local-vol": part_local_vol.run,
    "bermudan": part_bermudan.run,
    "exercise": part_exercise.run,
    "steps": part_steps.run,
    "tune": part_tune.run,
    "desk": part_desk.run,
    "fit": part_fit.run,
    "buckets": part_buckets.run,
    "risk": part_risk.run,
    "script": part_script.run,
    "note": part_note.run,
    "python": part_python.run,
}
PEERS = ("QuantLib", "FinancePy", "Numba", "NumPy", "DuckDB", "open-source-risk-engine", "JAX")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench/peers/run", description=__doc__)
    parser.add_argument(
        "--only",
        action="extend",
        nargs="+",
        choices=PARTS,
        metavar="NAME",
        help=f"the parts to run, of: {', '.join(PARTS)}",
    )
    parser.add_argument(
        "--repeats",
        type=int,
        metavar="N",
        help=f"timings behind each median (default {FULL.repeats})",
    )
    parser.add_argument("--quick", action="store_true", help="small sizes, for a smoke test")
    parser.add_argument(
        "--books",
        action="extend",
        nargs="+",
        choices=BOOKS,
        metavar="NAME",
        help=f"the books that the part `books` runs, of: {', '.join(BOOKS)}",
    )
    parser.add_argument(
        "--against",
        default=os.environ.get("SDMC_BASELINE"),
        metavar="BINARY",
        help="the baseline of `books`, a build of commit 558fc7b (default: SDMC_BASELINE)",
    )
    parser.add_argument(
        "--keep-baseline",
        action="store_true",
        help="keep the baseline's results under target/, and use those that are there",
    )
    arguments = parser.parse_args()
    if arguments.keep_baseline and not arguments.against:
        parser.error("--keep-baseline needs --against or SDMC_BASELINE")
    if arguments.repeats is not None and arguments.repeats < 1:
        parser.error("--repeats must be at least 1")
    return arguments


def main() -> int:
    arguments = parse_arguments()
    sizes = QUICK if arguments.quick else FULL
    repeats = arguments.repeats or sizes.repeats
    older = find("the baseline", arguments.against) if arguments.against else None
    program = find_or_build()
    report = Report(halve_kernels=not machine.has_avx512(), is_judged=not arguments.quick)
    started = time.perf_counter()

    (ROOT / "target").mkdir(exist_ok=True)
    # The system's temporary folder may be in memory, which would flatter whoever writes most.
    with tempfile.TemporaryDirectory(prefix="peers-", dir=ROOT / "target") as folder:
        sdmc = Binary(program, Path(folder))
        peers = ", ".join(f"{peer} {version(peer)}" for peer in PEERS)
        report.text("# sdmc beside its peers")
        report.text(f"{machine.describe()}. {sdmc.version()}; {peers}.")
        if arguments.quick:
            report.text("**These are smoke-test sizes. No floor or goal applies to them.**")
        baseline = Baseline(Binary(older, Path(folder)), arguments.keep_baseline) if older else None
        books = tuple(arguments.books or BOOKS)
        bench = Bench(sdmc, report, sizes, repeats, Path(folder), baseline, books)
        for name, run in PARTS.items():
            if not arguments.only or name in arguments.only:
                print(f"{time.perf_counter() - started:4.0f} s: {name}", file=sys.stderr)
                run(bench)

    report.conclude(time.perf_counter() - started)
    return 1 if report.disagreements else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except BinaryFailed as failure:
        sys.exit(f"error: {failure}")
