"""Value at risk and expected shortfall: beside formulas, beside `full`, and on the survey's case."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import risk_books as books
from binary import ROOT, BookResults
from contract import Array
from report import figure

from bench import Bench

ASSETS, SCENARIOS, PATHS = 6, 500, 1 << 17
# The scenarios in the tail at 97.5% and at 99%, of 500.
TAILS = (13, 5)
FIGURES = ("VaR 97.5%", "Shortfall 97.5%", "VaR 99%", "Shortfall 99%")
GIB = 1 << 30
PAYOFFS = f"payoffs = {str(ROOT / 'tests' / 'fixtures' / 'payoffs.py')!r}"


@dataclass(frozen=True)
class Case:
    """A book over some history. Its figures are in the order of FIGURES."""

    trades: Sequence[books.Trade]
    ratios: Array
    payoffs: str = ""

    def run(
        self, bench: Bench, paths: int, seed: int = 0, estimator: str = "auto"
    ) -> tuple[BookResults, dict[str, Array]]:
        days, assets = self.ratios.shape
        terms = f"spot = {books.SPOT}, dividend = {books.DIVIDEND}"
        lines = (f"assets.A{n} = {{ {terms}, vol = {books.vol_of(n)} }}\n" for n in range(assets))
        bench.sdmc.attach("closes.csv", books.closes(self.ratios))
        job = f"""
            [market]
            date = {books.TODAY}
            rate = {books.RATE}
            correlation = 0.5
            closes = "closes.csv"
            {"".join(lines)}
            [book]
            trades = "trades.csv"
            {self.payoffs}
            [database]
            paths = {paths}
            seed = {seed}
            [sweep]
            estimator = {estimator!r}
            [risk]
            scenarios = "historical"
            count = {days}
            confidence = [0.975, 0.99]
        """
        done = bench.sdmc.run_book(job, books.as_csv(self.trades), keeps_store=False)
        return done, bench.sdmc.tails()

    def measure(self, bench: Bench, paths: int, estimator: str) -> tuple[float, float]:
        """The CPU time, and the shortfall's error at 97.5%, in root mean square over some seeds."""
        runs = [self.run(bench, paths, seed, estimator) for seed in range(bench.repeats)]
        squares = [tails["std_error"][1] ** 2 for _, tails in runs]
        return float(np.median([done.cpu for done, _ in runs])), math.sqrt(np.mean(squares))


def _beside_formulas(bench: Bench, case: Case, gains: Array) -> None:
    report, losses, seeds = bench.report, np.sort(-gains)[::-1], bench.sizes.risk_seeds
    exact = np.array([each for k in TAILS for each in (losses[k - 1], losses[:k].mean())])
    runs = [case.run(bench, PATHS, seed)[1] for seed in range(seeds)]
    estimates, errors, lows, highs = (
        np.array([tails[name] for tails in runs])
        for name in ("estimate", "std_error", "ci_low", "ci_high")
    )
    report.require_agreement("a tail figure", (estimates - exact) / errors)
    error, misses = np.sqrt(np.mean(errors**2, axis=0)), estimates - exact
    held = 100 * np.mean((lows <= exact) & (exact <= highs), axis=0)
    columns = (exact, error / exact, misses.std(axis=0) / error, misses.mean(axis=0) / error, held)
    report.text(f"Sixty trades with formulas, on {PATHS:,} paths and {seeds} seeds:")
    report.table(
        ["Figure", "Exact", "Error over it", "Spread over error", "Bias over error", "Held, %"],
        [[name, *map(figure, row)] for name, *row in zip(FIGURES, *columns, strict=True)],
    )
    report.ratio("A tail figure's error", "0.1% of it", 1e-3 / float(np.max(error / exact)), 1)


def _beside_full(bench: Bench, name: str, case: Case) -> list[str]:
    """`full` gets the power of two of paths that takes about the default's time."""
    cpu, error = case.measure(bench, PATHS, "auto")
    probed = PATHS // 32
    paths = 1 << round(math.log2(probed * cpu / case.run(bench, probed, 0, "full")[0].cpu))
    rival_cpu, rival_error = case.measure(bench, paths, "full")
    gain = (rival_error / error) ** 2 * rival_cpu / cpu
    bench.report.ratio(f"The shortfall of {name}", "`full` with `sobol`", gain, 20, 1000)
    return [name, *map(figure, (cpu, error, paths, rival_cpu, rival_error, gain))]


def _survey(bench: Bench) -> None:
    report, count = bench.report, bench.sizes.desk_trades
    case = Case(books.of_the_survey(100, count), books.returns(100, 1000))
    done, tails = case.run(bench, 1 << 16)
    share = float(np.max(tails["std_error"][::2] / tails["estimate"][::2]))
    report.text(f"The survey's case: {count:,} trades on 100 assets, in 1,000 scenarios.")
    report.table(
        ["Seconds", "CPU seconds", "Peak memory, GiB", "VaR's error over it"],
        [list(map(figure, (done.wall, done.cpu, done.peak_memory / GIB, share)))],
    )
    report.ratio("Its time", "10 minutes", 600 / done.wall, 1, 10)
    report.ratio("Its memory", "1.5 GiB", 1.5 * GIB / done.peak_memory, 1)
    report.ratio("Its VaR's error", "0.1% of it", 1e-3 / share, 1)


def run(bench: Bench) -> None:
    report, ratios = bench.report, books.returns(ASSETS, SCENARIOS)
    report.text(f"## Value at risk and shortfall, in {SCENARIOS} historical scenarios")
    trades, gains = books.with_formulas(ASSETS, ratios)
    cases = {
        "60 trades with formulas": Case(trades, ratios),
        "12 worst-of autocallables": Case(books.worst_of_notes(ASSETS, 12), ratios, PAYOFFS),
    }
    _beside_formulas(bench, Case(trades, ratios), gains)
    report.table(
        ["Book", "CPU s", "Shortfall's error", "Paths of `full`", "CPU s", "Error", "Efficiency"],
        [_beside_full(bench, name, case) for name, case in cases.items()],
    )
    _survey(bench)
