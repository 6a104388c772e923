# mypy: disable-error-code="import-not-found, import-untyped"
"""Numba loops that generate and price arithmetic Asian paths, in doubles as we do."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import TypeVar, cast

import numba
import numpy as np
from contract import FIXINGS, Call

F = TypeVar("F", bound=Callable[..., float])

BLOCK = 128


def _compiled(function: F) -> F:
    return cast(F, numba.njit(fastmath=True, error_model="numpy")(function))


@_compiled
def _by_legacy(paths: int, drift: float, deviation: float, strike: float) -> float:
    np.random.seed(1)
    total = 0.0
    for _ in range(paths):
        level, fixed = 0.0, 0.0
        for _ in range(FIXINGS):
            level += drift + deviation * np.random.standard_normal()
            fixed += math.exp(level)
        total += max(fixed / FIXINGS - strike, 0.0)
    return total / paths


@_compiled
def _by_path(
    generator: np.random.Generator, paths: int, drift: float, deviation: float, strike: float
) -> float:
    total = 0.0
    for _ in range(paths):
        level, fixed = 0.0, 0.0
        for _ in range(FIXINGS):
            level += drift + deviation * generator.standard_normal()
            fixed += math.exp(level)
        total += max(fixed / FIXINGS - strike, 0.0)
    return total / paths


@_compiled
def _by_block(
    generator: np.random.Generator, paths: int, drift: float, deviation: float, strike: float
) -> float:
    """Paths side by side, so that no step waits for the last and the compiler may vectorise."""
    total = 0.0
    for _ in range(paths // BLOCK):
        shocks = generator.standard_normal((FIXINGS, BLOCK))
        levels, fixed = np.zeros(BLOCK), np.zeros(BLOCK)
        for step in range(FIXINGS):
            for path in range(BLOCK):
                levels[path] += drift + deviation * shocks[step, path]
                fixed[path] += math.exp(levels[path])
        for path in range(BLOCK):
            total += max(fixed[path] / FIXINGS - strike, 0.0)
    return total / (paths // BLOCK * BLOCK)


Loop = Callable[[int, float, float, float], float]


def loops() -> dict[str, Loop]:
    found: dict[str, Loop] = {"np.random's Mersenne twister": _by_legacy}
    for bits in (np.random.SFC64, np.random.PCG64):
        found[f"{bits.__name__} by path"] = partial(_by_path, np.random.Generator(bits(1)))
        found[f"{bits.__name__} in blocks"] = partial(_by_block, np.random.Generator(bits(1)))
    return found


def price(loop: Loop, call: Call, paths: int) -> float:
    drift = (call.rate - call.vol**2 / 2) / FIXINGS
    mean = loop(paths, drift, call.vol / math.sqrt(FIXINGS), call.strike / call.spot)
    return math.exp(-call.rate) * call.spot * mean
