"""What the vega buckets of a three-year autocallable cost, under each fitted model."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence

import numpy as np
from binary import ROOT, BookResults
from report import figure

from bench import Bench

PATHS = 1 << 18
GRIDS = {
    54: ((91, 182, 365, 546, 730, 1096), range(60, 150, 10)),
    1000: ([round(54.8 * step) for step in range(1, 21)], range(50, 150, 2)),
}
TRADE = """\
trade_id,kind,asset,strike,coupon,start,frequency,maturity
1,step_up_note,a,100,0.02,2026-12-21,3m,2029-12-21
"""


def _vol(days: int, strike: float) -> float:
    """A surface free of arbitrage (Gatheral and Jacquier, 2014)."""
    years = days / 365
    variance = 0.05 * years + 0.01 * years**2
    x = 0.8 / math.sqrt(variance) * (math.log(strike / 100) - 0.03 * years)
    return math.sqrt(0.5 * variance * (1 - 0.6 * x + math.hypot(x - 0.6, 0.8)) / years)


def _run(
    bench: Bench, days: Sequence[int], strikes: range, output: str, model: str = "local-vol"
) -> BookResults:
    quotes = (f"{day},{strike},{_vol(day, strike)!r}\n" for day in days for strike in strikes)
    bench.sdmc.attach("vols.csv", "days,strike,vol\n" + "".join(quotes))
    job = f"""
        [market]
        date = 2026-12-21
        rate = 0.03
        assets.a = {{ model = "{model}", spot = 100, implied_vols = "vols.csv" }}
        [book]
        trades = "trades.csv"
        payoffs = {str(ROOT / "tests" / "fixtures" / "payoffs.py")!r}
        [database]
        paths = {PATHS}
        [sweep]
        outputs = [{output!r}]
    """
    return bench.sdmc.run_book(job, TRADE, keeps_store=False)


def _of_few(bench: Bench, model: str) -> list[str]:
    price, buckets = (
        statistics.median(_run(bench, *GRIDS[54], output, model).cpu for _ in range(bench.repeats))
        for output in ("price", "vega_buckets")
    )
    return [f"`{model}`", *map(figure, (price, buckets, buckets / price))]


def run(bench: Bench) -> None:
    report, times, lines = bench.report, {}, []
    report.text(f"## The vega buckets of an autocallable, on {PATHS:,} paths")
    for count, grid in GRIDS.items():
        for output in ("price", "vega_buckets"):
            runs = [_run(bench, *grid, output) for _ in range(bench.repeats)]
            times[count, output] = statistics.median(done.cpu for done in runs)
        total, vega = float(np.sum(runs[0].estimates)), _run(bench, *grid, "vega")
        gap, error = total - float(vega.estimates[0]), float(vega.errors[0])
        report.require(abs(gap) < 4 * error, f"{count} buckets miss the vega by {gap}")
        figures = (times[count, "price"], times[count, "vega_buckets"], total, total - gap, error)
        lines.append([f"{count:,}", *map(figure, figures)])
    header = ["Quotes", "CPU s, price", "Buckets", "Their sum", "Vega by differences", "Its error"]
    report.table(header, lines)
    few = times[54, "vega_buckets"]
    report.ratio("54 vega buckets", "5 prices", 5 * times[54, "price"] / few, 1, 2)
    report.ratio("1,000 vega buckets", "twice 54", 2 * few / times[1000, "vega_buckets"], 1)
    report.text("The 54 under the models that have few parameters:")
    report.table(
        ["Model", "CPU s, price", "Buckets", "Ratio"],
        [_of_few(bench, model) for model in ("black-scholes", "merton", "heston")],
    )
