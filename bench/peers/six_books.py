"""Six books of the trades that a desk holds, from the method's best case to its worst."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from binary import Job
from contract import GREEKS, draw_book


@dataclass(frozen=True)
class Book:
    title: str
    model: Mapping[str, object]
    product: Mapping[str, object]
    # Drawn uniformly, besides the strike and the maturity.
    ranges: Mapping[str, tuple[float, float]]
    # For each output's efficiency over that of commit 558fc7b.
    floor: float
    goal: float

    def job(self, points: int, paths: int) -> Job:
        ranges = {"strike": (90.0, 110.0), "maturity": (0.5, 2.0), **self.ranges}
        return Job(
            model={"spot": 100.0, "rate": 0.03, **self.model},
            product={"strike": 100.0, "maturity": 1.0, "fixings": 48, **self.product},
            database={"paths": paths, "sampler": "sobol"},
            sweep={"outputs": GREEKS},
            book=draw_book(points, ranges),
        )


# The floor of a book that need only keep its efficiency. The rest allows for noise in the timings.
KEPT = 0.9

_BLACK_SCHOLES = {"kind": "black-scholes", "vol": 0.25}
_HESTON = {
    "kind": "heston",
    "variance": 0.05,
    "variance_mean": 0.06,
    "variance_reversion": 1.5,
    "vol_of_vol": 0.6,
    "correlation": -0.7,
    "steps": 48,
}
_LOCAL_VOL = {
    "kind": "local-vol",
    "vol": 0.25,
    "elasticity": 0.4,
    "reference_spot": 100.0,
    "steps": 48,
}
_THREE_ASSETS = {
    "kind": "multi-asset",
    "spot": [100.0, 100.0, 100.0],
    "vol": [0.2, 0.25, 0.3],
    "correlation": 0.5,
}

_ASIAN = {"kind": "asian", "side": "call"}
_DOWN_IN = {"kind": "barrier", "side": "put", "knock": "down-in", "barrier": 75.0}
_UP_OUT = {"kind": "barrier", "side": "call", "knock": "up-out", "barrier": 135.0}

_SPOTS = (85.0, 115.0)
_LOW_BARRIERS = (60.0, 80.0)
_SPOT_AND_VOL = {"spot": _SPOTS, "vol": (0.15, 0.4)}

BOOKS = {
    "asian": Book("Asian call", _BLACK_SCHOLES, _ASIAN, _SPOT_AND_VOL, floor=KEPT, goal=3),
    "down-in": Book(
        "Down-and-in put",
        _BLACK_SCHOLES,
        _DOWN_IN,
        {**_SPOT_AND_VOL, "barrier": _LOW_BARRIERS},
        floor=5,
        goal=50,
    ),
    "up-out": Book(
        "Up-and-out call",
        _BLACK_SCHOLES,
        _UP_OUT,
        {**_SPOT_AND_VOL, "barrier": (125.0, 150.0)},
        floor=5,
        goal=50,
    ),
    "heston-asian": Book(
        "Asian call, Heston",
        _HESTON,
        _ASIAN,
        {"spot": _SPOTS, "variance": (0.03, 0.1)},
        floor=5,
        goal=100,
    ),
    "local-vol-down-in": Book(
        "Down-and-in put, local vol",
        _LOCAL_VOL,
        _DOWN_IN,
        {**_SPOT_AND_VOL, "barrier": _LOW_BARRIERS},
        floor=100,
        goal=3000,
    ),
    "worst-of-down-in": Book(
        "Down-and-in put on the worst of three",
        _THREE_ASSETS,
        {**_DOWN_IN, "underlying": "min", "fixings": 12},
        {"spot.0": _SPOTS, "spot.1": _SPOTS, "barrier": _LOW_BARRIERS},
        floor=3,
        goal=50,
    ),
}
