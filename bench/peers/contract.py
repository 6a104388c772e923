"""The Asian calls that everyone prices: spot 50, one year, and 64 fixings after today."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

SPOT = 50.0
FIXINGS = 64
AVERAGES = ("arithmetic", "geometric")
OUTPUTS = ("price", "delta", "vega")
GREEKS = ["price", "delta", "gamma", "vega"]


class Call(NamedTuple):
    vol: float
    rate: float
    strike: float
    spot: float = SPOT


NOMINAL = Call(vol=0.2, rate=0.05, strike=50.0)


def book(points: int) -> list[Call]:
    """Independent draws, so a shorter book is both the start of a longer one and a fair subset."""
    rows = np.random.default_rng(1).uniform((0.1, 0.01, 45.0), (0.3, 0.1, 55.0), (points, 3))
    return [Call(*row) for row in rows.tolist()]


def draw_book(points: int, ranges: dict[str, tuple[float, float]]) -> dict[str, Array]:
    rng = np.random.default_rng(16)
    return {name: rng.uniform(*ends, points) for name, ends in ranges.items()}
