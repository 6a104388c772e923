"""A desk's mixed book on a ladder: the default beside `full`, and the cost of one more trade."""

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
COLUMNS = (
    "trade_id label kind asset quantity side strike barrier knock initial coupon frequency maturity"
)


def _trades(count: int) -> str:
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
        writer.writerow(
            {
                "trade_id": number,
                "label": kind,
                "kind": kind,
                "asset": f"A{rng.integers(ASSETS)}",
                "quantity": rng.choice([-1, 1]),
                "maturity": np.datetime64("2027-06-21") + rng.integers(900),
                **terms,
            }
        )
    return text.getvalue()


def _run(bench: Bench, count: int, estimator: str, keeps_store: bool = False) -> BookResults:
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
    return bench.sdmc.run_book(job, _trades(count), keeps_store)


def run(bench: Bench) -> None:
    report, count = bench.report, bench.sizes.desk_trades
    report.text(f"## A mixed book of {count:,} trades, on 21 spots by 3 vols")
    ours = _run(bench, count, "auto")
    added = _run(bench, count + 1, "auto", keeps_store=True)
    # `full` prices the first tenth, on which the errors are compared.
    few, rival = (_run(bench, count // 10, estimator) for estimator in ("auto", "full"))
    scores = (few.estimates - rival.estimates) / np.hypot(few.errors, rival.errors)
    report.require(
        float(np.mean(np.abs(scores) > 4)) < 0.005, "the default and `full` disagree on the book"
    )
    gains = (rival.errors / few.errors) ** 2 * rival.cpu / few.cpu
    kinds = sorted(set(KINDS))
    report.table(
        ["Kind", "Efficiency over `full`, by the median row and the whole book's times"],
        [[kind, figure(float(np.median(gains[few.labels == kind])))] for kind in kinds],
    )
    report.text(
        f"The book takes {figure(ours.cpu)} CPU seconds, and one more trade"
        f" {100 * added.cpu / ours.cpu:.1f}% of that."
    )
    report.ratio("A mixed book", "`full` with `sobol`", float(np.median(gains)), 3, 100)
    report.ratio("One more trade", "the whole book", ours.cpu / added.cpu, 20)
