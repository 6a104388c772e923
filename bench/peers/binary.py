# mypy: disable-error-code="import-not-found, import-untyped"
"""Our side: the `sdmc` program, run as a user runs it and timed from outside."""

from __future__ import annotations

import json
import os
import resource
import shutil
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import duckdb
import numpy as np
from contract import FIXINGS, NOMINAL, Array, Call
from numpy.typing import NDArray

ROOT = Path(__file__).resolve().parents[2]

BLACK_SCHOLES = {
    "kind": "black-scholes",
    "spot": NOMINAL.spot,
    "vol": NOMINAL.vol,
    "rate": NOMINAL.rate,
}

# A child's peak memory starts from its parent's, so a small process stands between.
PRINT_PEAK = """
import resource, subprocess, sys
status = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(peak if sys.platform == "darwin" else 1024 * peak)
sys.exit(status)
"""
MEASURING = (sys.executable, "-S", "-c", PRINT_PEAK)


class BinaryFailed(Exception):
    pass


def find(role: str, named: str) -> Path:
    if (found := shutil.which(named)) is None:
        raise BinaryFailed(f"{role} is {named}, which is not a program")
    return Path(found).resolve()


def find_or_build() -> Path:
    if named := os.environ.get("SDMC_BINARY"):
        return find("SDMC_BINARY", named)
    try:
        subprocess.run(["cargo", "build", "--release", "--locked"], cwd=ROOT, check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        raise BinaryFailed(f"cannot build sdmc: {error}") from error
    return ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "release" / "sdmc"


@dataclass(frozen=True)
class Job:
    """A job file's tables. Keys that are None are left out, and so take their defaults."""

    product: Mapping[str, object]
    database: Mapping[str, object] = field(default_factory=dict)
    sweep: Mapping[str, object] = field(default_factory=dict)
    calls: Sequence[Call] = ()
    model: Mapping[str, object] = field(default_factory=lambda: BLACK_SCHOLES)
    # Any columns of a scenario file, in place of `calls`.
    book: Mapping[str, Array] = field(default_factory=dict)

    def columns(self) -> dict[str, list[float]]:
        if self.calls:
            names = ("vol", "rate", "strike")
            return {name: [getattr(call, name) for call in self.calls] for name in names}
        return {name: values.tolist() for name, values in self.book.items()}


def asian(average: str = "arithmetic") -> dict[str, object]:
    return {"kind": "asian", "fixings": FIXINGS, "average": average}


@dataclass(frozen=True)
class Timing:
    cpu: float
    wall: float


@dataclass(frozen=True)
class Results:
    """Each array has a row for each point and a column for each output."""

    cpu: float
    estimator: str
    estimates: Array
    errors: Array
    lows: Array
    highs: Array
    # Whether so few paths decide the row that its error is only a rough bound.
    is_rough: NDArray[np.bool_]


@dataclass(frozen=True)
class BookResults:
    """Each array has an entry for each row."""

    cpu: float
    wall: float
    peak_memory: int
    estimates: Array
    errors: Array


class Binary:
    def __init__(self, program: Path, folder: Path) -> None:
        self.program = program
        self._folder = folder
        self._store = folder / "store"

    def version(self) -> str:
        return self._call("--version")[0].strip()

    def run(self, job: Job, threads: int | None = None) -> Results:
        """Runs a job from an empty store."""
        out = self._folder / "results.parquet"
        flags = ["--threads", str(threads)] if threads else []
        _, timing = self._call(
            "run", self._write(job), *self._empty_store(), "--out", str(out), *flags
        )
        with duckdb.connect(config={"threads": 1}) as connection:
            rough = "coalesce(contains(warning, 'too few paths'), false) as is_rough"
            table = connection.read_parquet(str(out)).select(f"*, {rough}").fetchnumpy()
        points = len(np.unique(table["point"]))
        estimates, errors, lows, highs = (
            np.asarray(table[name], dtype=np.float64).reshape(points, -1)
            for name in ("estimate", "std_error", "ci_low", "ci_high")
        )
        is_rough = np.asarray(table["is_rough"], dtype=np.bool_).reshape(points, -1)
        estimator = str(table["estimator"][0])
        return Results(timing.cpu, estimator, estimates, errors, lows, highs, is_rough)

    def attach(self, name: str, text: str) -> None:
        """Writes a file for a job to name."""
        (self._folder / name).write_text(text)

    def run_book(self, job: str, trades: str, keeps_store: bool) -> BookResults:
        """Runs a job whose trades are in `trades.csv`."""
        file, out = self._folder / "job.toml", self._folder / "results.parquet"
        file.write_text(job)
        self.attach("trades.csv", trades)
        store = ["--store", str(self._store)] if keeps_store else self._empty_store()
        outs = ["--out", str(out), "--totals", str(self._folder / "totals.parquet")]
        peak, timing = self._call("run", str(file), *store, *outs, under=MEASURING)
        with duckdb.connect(config={"threads": 1}) as connection:
            table = connection.read_parquet(str(out)).select("estimate, std_error").fetchnumpy()
        return BookResults(timing.cpu, timing.wall, int(peak), *map(np.asarray, table.values()))

    def tails(self) -> dict[str, Array]:
        """The columns of the last book's value at risk and shortfall."""
        with duckdb.connect(config={"threads": 1}) as connection:
            rows = connection.read_parquet(str(self._folder / "totals.parquet"))
            own = rows.filter("point is null").select("estimate, std_error, ci_low, ci_high")
            return {name: np.asarray(values) for name, values in own.fetchnumpy().items()}

    def calibrate(self, model: str, spot: float, vols: str) -> tuple[float, float]:
        """The CPU time of the whole command, and the largest miss of its fit, with no rate."""
        file, asset = self._folder / "job.toml", f"model = {model!r}, spot = {spot}"
        file.write_text(
            "[market]\ndate = 2026-12-21\nrate = 0\n"
            f"assets.a = {{ {asset}, implied_vols = 'vols.csv' }}\n"
        )
        self.attach("vols.csv", vols)
        fits, timing = self._call("calibrate", str(file), "--json")
        return timing.cpu, json.loads(fits)["a"]["max_error"]

    def peak_memory(self, job: Job, threads: int) -> int:
        """The most bytes that a run from an empty store has resident."""
        flags = ["--out", str(self._folder / "results.parquet"), "--threads", str(threads)]
        peak, _ = self._call("run", self._write(job), *self._empty_store(), *flags, under=MEASURING)
        return int(peak)

    def build(self, job: Job, threads: int) -> tuple[Timing, list[str]]:
        """Builds a database in an empty store. Its shards last until the next run or build."""
        file = self._write(job)
        store = self._empty_store()
        # Otherwise the build's syncs would wait for what others wrote or deleted before it.
        os.sync()
        _, timing = self._call("build", file, *store, "--threads", str(threads))
        description, _ = self._call("inspect", file, "--store", str(self._store), "--json")
        return timing, json.loads(description)["shards"]

    def tune(self, job: Job, seconds: float) -> tuple[int, int]:
        """The steps and the paths that `sdmc tune` advises for one thread."""
        flags = ["--seconds", str(seconds), "--threads", "1", "--json"]
        advice = json.loads(self._call("tune", self._write(job), *flags)[0])
        return advice["steps"], advice["paths"]

    def check(self, job: Job, topic: str) -> str:
        """The first word that `sdmc check` prints on a topic, such as `estimator` or `paths`."""
        for line in self._call("check", self._write(job))[0].splitlines():
            if line.startswith(f"{topic} "):
                return line.split()[1].rstrip(":")
        raise BinaryFailed(f"`sdmc check` printed no line on `{topic}`")

    def _empty_store(self) -> list[str]:
        if self._store.exists():
            shutil.rmtree(self._store)
        return ["--store", str(self._store)]

    def _write(self, job: Job) -> str:
        columns = job.columns()
        tables: dict[str, Mapping[str, object]] = {
            "model": job.model,
            "product": {"side": "call", "strike": NOMINAL.strike, "maturity": 1.0, **job.product},
            "database": job.database,
            "sweep": {**job.sweep, "scenarios": "book.csv" if columns else None},
        }
        lines = []
        for name, table in tables.items():
            lines.append(f"[{name}]\n")
            # For numbers, words and lists of them, JSON is TOML.
            lines += [f"{k} = {json.dumps(v)}\n" for k, v in table.items() if v is not None]
        rows = [columns, *(map(repr, row) for row in zip(*columns.values(), strict=True))]
        (self._folder / "book.csv").write_text("".join(",".join(row) + "\n" for row in rows))
        file = self._folder / "job.toml"
        file.write_text("".join(lines))
        return str(file)

    def _call(self, *arguments: str, under: Sequence[str] = ()) -> tuple[str, Timing]:
        # A variable left in the shell, such as SDMC_SIMD, would change what is measured.
        environment = {k: v for k, v in os.environ.items() if not k.startswith("SDMC_")}
        cpu, wall = _children_cpu(), time.perf_counter()
        done = subprocess.run(
            [*under, str(self.program), *arguments],
            env=environment,
            capture_output=True,
            text=True,
            check=False,
        )
        timing = Timing(_children_cpu() - cpu, time.perf_counter() - wall)
        if done.returncode != 0:
            raise BinaryFailed(f"`sdmc {arguments[0]}` ended with {done.returncode}\n{done.stderr}")
        return done.stdout, timing


def _children_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
