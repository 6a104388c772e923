# mypy: disable-error-code="import-not-found, import-untyped"
"""The books of the benchmark of risk, their made-up history, and the formulas that revalue one."""

from __future__ import annotations

import csv
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from contract import Array
from scipy.special import ndtr

TODAY = np.datetime64("2026-12-21")
SPOT, RATE, DIVIDEND = 100.0, 0.03, 0.01

Trade = Mapping[str, object]


def vol_of(asset: int) -> float:
    return round(0.15 + 0.01 * (7 * asset % 25), 2)


def returns(assets: int, days: int) -> Array:
    """Each close over the one before, with a correlation of a half and tails heavier than normal."""
    rng = np.random.default_rng(20)
    draws = np.sqrt(0.5) * (rng.normal(size=(days, 1)) + rng.normal(size=(days, assets)))
    moods = np.exp(0.35 * rng.normal(size=(days, 1)) - 0.12)
    vols = np.array([vol_of(asset) for asset in range(assets)])
    ratios: Array = np.exp(draws * moods * vols / np.sqrt(252))
    return ratios


def closes(ratios: Array) -> str:
    prices = SPOT * np.cumprod(np.vstack([np.ones(ratios.shape[1]), ratios]), axis=0)
    dates = np.busday_offset(TODAY, np.arange(-len(prices), 0))
    names = ",".join(f"A{asset}" for asset in range(ratios.shape[1]))
    rows = zip(dates, prices.tolist(), strict=True)
    return f"date,{names}\n" + "".join(f"{day},{','.join(map(repr, row))}\n" for day, row in rows)


def as_csv(trades: Sequence[Trade]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, ["trade_id", *{key: 0 for trade in trades for key in trade}])
    writer.writeheader()
    writer.writerows({"trade_id": number, **trade} for number, trade in enumerate(trades))
    return text.getvalue()


def _position(rng: np.random.Generator, number: int) -> Trade:
    """Two in three are long."""
    return {"quantity": int(rng.integers(50, 150)) * (-1 if number % 3 == 2 else 1)}


@dataclass(frozen=True)
class Option:
    """A European, a digital, a geometric Asian of four-weekly fixings, or a down-and-out call."""

    kind: str
    asset: int
    sign: int
    strike: float
    barrier: float
    months: int

    def terms(self) -> Trade:
        own: dict[str, Trade] = {
            "asian": {"average": "geometric", "frequency": "4w"},
            "barrier": {"barrier": self.barrier, "knock": "down-out", "monitoring": "continuous"},
            "digital": {"cash": 20},
        }
        return {
            "kind": self.kind,
            "asset": f"A{self.asset}",
            "side": "call" if self.sign > 0 else "put",
            "strike": self.strike,
            "maturity": TODAY + 28 * self.months,
            **own.get(self.kind, {}),
        }

    def price(self, spots: Array) -> Array:
        if self.kind != "barrier":
            return self._unwatched(spots)
        # Merton (1973): the call less its image in the barrier.
        power = 2 * (RATE - DIVIDEND) / vol_of(self.asset) ** 2 - 1
        image = (self.barrier / spots) ** power * self._unwatched(self.barrier**2 / spots)
        return np.where(spots > self.barrier, self._unwatched(spots) - image, 0.0)

    def _unwatched(self, spots: Array) -> Array:
        vol, years = vol_of(self.asset), 28 * self.months / 365
        times = 28 * np.arange(1, self.months + 1) / 365 if self.kind == "asian" else [years]
        variance = vol**2 * np.minimum.outer(times, times).mean()
        mean = np.log(spots) + (RATE - DIVIDEND - vol**2 / 2) * np.mean(times)
        distance = (mean - np.log(self.strike)) / np.sqrt(variance)
        chance = ndtr(self.sign * distance)
        share = np.exp(mean + variance / 2) * ndtr(self.sign * (distance + np.sqrt(variance)))
        paid = 20 * chance if self.kind == "digital" else self.sign * (share - self.strike * chance)
        price: Array = np.exp(-RATE * years) * paid
        return price


def with_formulas(assets: int, ratios: Array) -> tuple[list[Trade], Array]:
    """Sixty trades, and their exact P&L in each scenario."""
    rng, trades, gains = np.random.default_rng(60), list[Trade](), np.zeros(len(ratios))
    for number in range(60):
        kind = ("european", "digital", "asian", "barrier")[number % 4]
        sign = 1 if kind == "barrier" or rng.random() < 0.7 else -1
        strike, barrier = round(rng.uniform(98, 112), 2), round(rng.uniform(80, 97), 2)
        asset, months = int(rng.integers(assets)), int(rng.integers(3, 27))
        option, position = (
            Option(kind, asset, sign, strike, barrier, months),
            _position(rng, number),
        )
        trades.append({**option.terms(), **position})
        change = option.price(SPOT * ratios[:, asset]) - option.price(np.array([SPOT]))
        gains += float(str(position["quantity"])) * change
    return trades, gains


def worst_of_notes(assets: int, count: int) -> list[Trade]:
    """Three-year notes on three assets each, with quarterly fixings."""
    rng = np.random.default_rng(3)
    return [
        {
            "kind": "step_up_note",
            "asset": " ".join(f"A{asset}" for asset in rng.choice(assets, 3, replace=False)),
            "strike": round(rng.uniform(95, 110), 2),
            "coupon": 0.02,
            "frequency": "3m",
            "maturity": TODAY + 1096,
            **_position(rng, number),
        }
        for number in range(count)
    ]


def of_the_survey(assets: int, count: int) -> list[Trade]:
    """Arithmetic Asian calls and barrier options in turn, each of 100 weekly fixings."""
    rng, trades = np.random.default_rng(2001), list[Trade]()
    knocks = (
        ("call", "down-out", 70, 92),
        ("put", "down-in", 65, 85),
        ("call", "up-out", 130, 170),
    )
    for number in range(count):
        side, knock, low, high = knocks[rng.integers(len(knocks))]
        barrier = {"side": side, "knock": knock, "barrier": round(rng.uniform(low, high), 2)}
        trades.append(
            {
                **(
                    {"kind": "barrier", **barrier}
                    if number % 2
                    else {"kind": "asian", "side": "call"}
                ),
                "asset": f"A{rng.integers(assets)}",
                "strike": round(rng.uniform(90, 110), 2),
                "frequency": "1w",
                "maturity": TODAY + 700,
                **_position(rng, number),
            }
        )
    return trades
