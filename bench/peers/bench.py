"""What every part is given: the binary, the report and the sizes of the work."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from baseline import Baseline
from binary import Binary
from report import Report


@dataclass(frozen=True)
class Sizes:
    repeats: int
    generated_paths: int
    numba_paths: int
    quantlib_paths: int
    repriced_vols: int
    ordered_paths: int
    book_points: int
    # None leaves the choice to sdmc, as a user would.
    book_paths: int | None
    pseudo_points: int
    pseudo_paths: int
    sobol_points: int
    peer_points: int
    # QuantLib skips Sobol's first point, so one short of a power of two completes a net.
    quantlib_book_paths: tuple[int, ...]
    financepy_replications: int
    coverage_seeds: int
    crossover_points: tuple[int, ...]
    bermudan_error: float
    tune_seconds: float
    frame_rows: int
    # The books whose columns are drawn from ranges.
    drawn_points: int
    drawn_paths: int
    desk_trades: int
    risk_seeds: int
    note_paths: int
    ore_paths: int
    note_seeds: int


FULL = Sizes(
    repeats=3,
    generated_paths=1 << 21,
    numba_paths=1 << 20,
    quantlib_paths=1 << 16,
    repriced_vols=1024,
    ordered_paths=30_000_000,
    book_points=10_000,
    book_paths=None,
    pseudo_points=256,
    pseudo_paths=1 << 16,
    sobol_points=32,
    peer_points=8,
    quantlib_book_paths=(2**12 - 1, 2**15 - 1),
    financepy_replications=24,
    coverage_seeds=32,
    crossover_points=(1, 4, 16, 32, 64, 128, 512),
    bermudan_error=0.002,
    tune_seconds=1.0,
    frame_rows=1_000_000,
    drawn_points=2000,
    drawn_paths=1 << 19,
    desk_trades=1000,
    risk_seeds=200,
    note_paths=1 << 23,
    ore_paths=1 << 15,
    note_seeds=24,
)

QUICK = Sizes(
    repeats=1,
    generated_paths=1 << 19,
    numba_paths=1 << 17,
    quantlib_paths=1 << 15,
    repriced_vols=256,
    ordered_paths=2_000_000,
    book_points=200,
    book_paths=1 << 17,
    pseudo_points=64,
    pseudo_paths=1 << 15,
    sobol_points=32,
    peer_points=4,
    quantlib_book_paths=(2**10 - 1, 2**12 - 1),
    financepy_replications=8,
    coverage_seeds=8,
    crossover_points=(1, 16, 64),
    bermudan_error=0.01,
    tune_seconds=0.1,
    frame_rows=10_000,
    drawn_points=200,
    drawn_paths=1 << 16,
    desk_trades=60,
    risk_seeds=2,
    note_paths=1 << 20,
    ore_paths=1 << 12,
    note_seeds=6,
)


@dataclass(frozen=True)
class Bench:
    sdmc: Binary
    report: Report
    sizes: Sizes
    repeats: int
    folder: Path
    baseline: Baseline | None
    # Those of the six books that are to run.
    books: tuple[str, ...]
