# mypy: disable-error-code="import-not-found, import-untyped"
"""What `sdmc.run` adds to the time of the command on the same job."""

from __future__ import annotations

import importlib
import os
import statistics
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
from binary import BLACK_SCHOLES, ROOT
from report import median_and_range
from timing import timed

from bench import Bench

CALL = {"kind": "european", "side": "call", "strike": 100, "maturity": 1}


def _scenarios(rows: int) -> Any:
    """A book with ids in its index, a category, a date and three parameters."""
    rng = np.random.default_rng(21)
    columns = {
        "desk": pd.Categorical(rng.choice(["flow", "notes", "hedge"], rows)),
        "booked": pd.Timestamp("2026-01-01") + pd.to_timedelta(rng.integers(0, 300, rows), "D"),
        "strike": rng.uniform(90, 110, rows),
        "vol": rng.uniform(0.15, 0.3, rows),
        "rate": rng.uniform(0.01, 0.05, rows),
    }
    return pd.DataFrame(columns, pd.Index([f"T{row:07}" for row in range(rows)], name="trade_id"))


def _write(job: dict[str, dict[str, Any]], folder: Path) -> Path:
    """The same job as files."""
    lines = []
    for name, table in job.items():
        for key, value in table.items():
            if isinstance(value, pd.DataFrame):
                value.to_parquet(folder / "frame.parquet")
            written = "frame.parquet" if isinstance(value, pd.DataFrame) else value
            lines.append(f"{name}.{key} = {written!r}\n")
    (folder / "python.toml").write_text("".join(lines))
    return folder / "python.toml"


def _wall(work: Callable[[], object]) -> float:
    return timed(work, time.perf_counter)[0]


def _compare(bench: Bench, name: str, job: Any, repeats: int, most: float) -> list[str]:
    """Times the two in turn on a finished job, so that the pricing's own noise is left out."""
    sdmc, folder = importlib.import_module("sdmc"), bench.folder
    store, out = folder / "python-store", folder / "python.parquet"
    words = [str(bench.sdmc.program), "run", str(_write(job, folder))]
    words += [f"--store={store}", f"--out={out}"]

    def command() -> None:
        subprocess.run(words, check=True, capture_output=True)

    def call() -> Any:
        return sdmc.run(job, store, progress=False)

    command()
    is_same = call().rows["estimate"].to_numpy() == pd.read_parquet(out)["estimate"].to_numpy()
    bench.report.require(bool(is_same.all()), f"the module's estimates differ for {name}")
    trials = [(_wall(command), *timed(lambda: _wall(call))) for _ in range(repeats)]
    theirs, cpu, ours = zip(*trials)
    added = [own - other for own, other in zip(ours, theirs)]
    verdict = "under" if statistics.median(added) < most else "**over**"
    return [name, *map(median_and_range, (theirs, ours, added, cpu)), f"{verdict} {most:g}"]


def run(bench: Bench) -> None:
    job: dict[str, Any] = {"model": BLACK_SCHOLES, "product": CALL, "database": {"paths": 1024}}
    sizes = (100, bench.sizes.frame_rows)
    few, many = (job | {"sweep": {"scenarios": _scenarios(rows)}} for rows in sizes)
    source = str(ROOT / "python")
    environment = {k: v for k, v in os.environ.items() if not k.startswith("SDMC_")}
    environment |= {"SDMC_BINARY": str(bench.sdmc.program), "PYTHONPATH": source}

    def fresh(code: str) -> float:
        """The time of some code in a new Python."""
        clocked = f"import time; t = time.perf_counter(); {code}; print(time.perf_counter() - t)"
        return float(
            subprocess.check_output([sys.executable, "-Wignore", "-c", clocked], cwd=bench.folder)
        )

    with (
        mock.patch.dict(os.environ, environment, clear=True),
        mock.patch.object(sys, "path", [source, *sys.path]),
        # On so few paths nearly every row has a warning, which is the most work for the module.
        warnings.catch_warnings(action="ignore", category=UserWarning),
    ):
        lines = [
            _compare(bench, "A dict", job, 10 * bench.repeats, 0.1),
            _compare(bench, f"A frame of {sizes[0]:,} rows", few, 10 * bench.repeats, 0.1),
            _compare(bench, f"A frame of {sizes[1]:,} rows", many, 2 * bench.repeats + 1, 1),
        ]
        imports, firsts = (
            median_and_range([fresh(code) for _ in range(2 * bench.repeats + 1)])
            for code in ("import sdmc", f"import sdmc; sdmc.run({job}, 'python-store')")
        )
    bench.report.text("## From Python")
    times = ["The command, s", "`sdmc.run`", "Added", "Python's CPU time"]
    bench.report.table(["Job", *times, "Added, against the goal"], lines)
    bench.report.text(
        f"In a new Python, `import sdmc` takes {imports} s. With a first call, which loads Arrow,"
        f" it takes {firsts} s."
    )
