"""A desk's mixed book on a ladder: beside `full`, with one more trade, and ten times as large."""

from __future__ import annotations

import csv
import io

import numpy as np
from binary import ROOT, BookResults
from contract import GREEKS
from report import figure

from bench import Bench

ASSETS = 20
KINDS = ("autocallable", "european", "asian", "autocallable", "digital", "barrier")
COLUMNS = "trade_id kind asset quantity side strike barrier knock initial coupon frequency maturity"
GIB = 1 << 30


def _trades(count: int, only: str | None = None) -> str:
    """The first trades are the same at any count."""
    rng, text = np.random.default_rng(18), io.StringIO()
    writer = csv.DictWriter(text, COLUMNS.split())
    writer.writeheader()
    for number in range(count):
        kind, level = KINDS[number % len(KINDS)], round(rng.uniform(90, 110), 2)
        option: dict[str, object] = {"side": rng.choice(["call", "put"]), "strike": level}
        terms = {
            "autocallable": {"initial": level, "coupon": 0.02, "frequency": "3m"},
            "asian": {**option, "frequency": "1m"},
            "barrier": {
                **option,
                "side": "put",
                "barrier": 70,
                "knock": "down-in",
                "frequency": "1m",
            },
        }.get(kind, option)
        row = {
            "trade_id": number,
            "kind": kind,
            "asset": f"A{rng.integers(ASSETS)}",
            "quantity": rng.choice([-1, 1]),
            "maturity": np.datetime64("2027-06-21") + rng.integers(900),
            **terms,
        }
        if only in (None, kind):
            writer.writerow(row)
    return text.getvalue()


def _run(bench: Bench, trades: str, estimator: str = "auto", adds: bool = False) -> BookResults:
    assets = "".join(
        f"assets.A{asset} = {{ spot = 100, vol = {0.15 + 0.01 * asset:.2f}, dividend = 0.01 }}\n"
        for asset in range(ASSETS)
    )
    job = f"""
        [market]
        date = 2026-12-21
        rate = 0.03
        {assets}
        [book]
        trades = "trades.csv"
        payoffs = {str(ROOT / "examples" / "payoffs.py")!r}
        [sweep]
        estimator = {estimator!r}
        outputs = {GREEKS}
        grid.spot.scale = {{ from = 0.8, to = 1.2, points = 21 }}
        grid.vol.shift = [-0.02, 0, 0.02]
    """
    return bench.sdmc.run_book(job, trades, keeps_store=adds)


def _beside_full(bench: Bench, count: int) -> None:
    """Each kind runs by itself, so that it has its own time."""
    report, kinds = bench.report, sorted(set(KINDS))
    pairs = [[_run(bench, _trades(count, kind), way) for way in ("auto", "full")] for kind in kinds]
    falls, gains, lines = [], [], []
    for kind, (ours, rival) in zip(kinds, pairs, strict=True):
        is_noisy = ours.errors > 0
        scores = (ours.estimates - rival.estimates)[is_noisy]
        scores /= np.hypot(ours.errors, rival.errors)[is_noisy]
        report.require(
            float(np.mean(np.abs(scores) > 4)) < 0.005, f"the default and `full` disagree on {kind}"
        )
        falls.append((rival.errors[is_noisy] / ours.errors[is_noisy]) ** 2)
        fall = float(np.median(falls[-1]))
        gains.append(fall * rival.cpu / ours.cpu)
        lines.append([kind, *map(figure, (ours.cpu, rival.cpu, fall, gains[-1]))])
    header = ["Kind", "CPU seconds", "With `full`", "Variance of `full` over ours", "Efficiency"]
    report.table(header, lines)
    speed = sum(rival.cpu for _, rival in pairs) / sum(ours.cpu for ours, _ in pairs)
    gain = speed * float(np.median(np.concatenate(falls)))
    report.ratio("A mixed book", "`full` with `sobol`", gain, 3, 100)
    report.ratio("Its worst kind of trade", "`full` with `sobol`", min(gains), 1)


def run(bench: Bench) -> None:
    report, count = bench.report, bench.sizes.desk_trades
    report.text(f"## A mixed book of {count:,} trades, on 21 spots by 3 vols")
    report.text("Its first tenth, by each kind's median row:")
    _beside_full(bench, count // 10)
    book = _run(bench, _trades(count))
    added = _run(bench, _trades(count + 1), adds=True)
    large = _run(bench, _trades(10 * count))
    runs = {f"{count:,} trades": book, "One more": added, f"{10 * count:,} trades": large}
    report.table(
        ["Book", "CPU seconds", "Peak memory, GiB"],
        [[name, figure(done.cpu), figure(done.peak_memory / GIB)] for name, done in runs.items()],
    )
    report.ratio("One more trade", "the whole book", book.cpu / added.cpu, 20)
    report.ratio("A trade of ten times as many", "one of the book", 10 * book.cpu / large.cpu, 0.8)
    report.ratio("Their memory", "1.5 GiB", 1.5 * GIB / large.peak_memory, 1)
