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
from numba.np.random._constants import fi_double, ki_double, wi_double, ziggurat_nor_r
from numpy.typing import NDArray

F = TypeVar("F", bound=Callable[..., object])

BLOCK = 128


def compiled(function: F) -> F:
    return cast(F, numba.njit(fastmath=True, error_model="numpy")(function))


@compiled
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


@compiled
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


@compiled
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


State = tuple[np.uint64, np.uint64, np.uint64, np.uint64]


@compiled
def _next(state: State) -> tuple[np.uint64, State]:
    """SFC64, with its state in registers. A `Generator` costs an indirect call for each word."""
    a, b, c, count = state
    word = a + b + count
    rotated = (c << np.uint64(24)) | (c >> np.uint64(40))
    return word, (
        b ^ (b >> np.uint64(11)),
        c + (c << np.uint64(3)),
        rotated + word,
        count + np.uint64(1),
    )


@compiled
def _uniform(state: State) -> tuple[float, State]:
    word, state = _next(state)
    return float(word >> np.uint64(11)) * 2.0**-53, state


@compiled
def fill_normals(shocks: NDArray[np.float64], state: State) -> State:
    """NumPy's ziggurat, on its tables, with no branch on the sign."""
    filled = 0
    while filled < len(shocks):
        word, state = _next(state)
        layer, bits = word & np.uint64(255), word >> np.uint64(12)
        size = np.int64(bits) * wi_double[layer]
        if bits >= ki_double[layer]:
            u, state = _uniform(state)
            if layer == 0:
                while True:
                    v, state = _uniform(state)
                    excess = -math.log1p(-u) / ziggurat_nor_r
                    if -2 * math.log1p(-v) > excess * excess:
                        break
                    u, state = _uniform(state)
                size = ziggurat_nor_r + excess
            else:
                low, high = fi_double[layer], fi_double[np.int64(layer) - 1]
                if low + u * (high - low) >= math.exp(-size * size / 2):
                    continue
        shocks[filled] = size * (1 - np.int64((word >> np.uint64(7)) & np.uint64(2)))
        filled += 1
    return state


@compiled
def _by_inline(state: State, paths: int, drift: float, deviation: float, strike: float) -> float:
    total, shocks = 0.0, np.empty(FIXINGS)
    for _ in range(paths):
        state = fill_normals(shocks, state)
        level, fixed = 0.0, 0.0
        for shock in shocks:
            level += drift + deviation * shock
            fixed += math.exp(level)
        total += max(fixed / FIXINGS - strike, 0.0)
    return total / paths


Loop = Callable[[int, float, float, float], float]


def loops() -> dict[str, Loop]:
    found: dict[str, Loop] = {"np.random's Mersenne twister": _by_legacy}
    for bits in (np.random.SFC64, np.random.PCG64):
        found[f"{bits.__name__} by path"] = partial(_by_path, np.random.Generator(bits(1)))
        found[f"{bits.__name__} in blocks"] = partial(_by_block, np.random.Generator(bits(1)))
    a, b, c, count = np.random.SFC64(1).state["state"]["state"]
    found["SFC64 and the ziggurat written inline"] = partial(_by_inline, (a, b, c, count))
    return found


def price(loop: Loop, call: Call, paths: int) -> float:
    drift = (call.rate - call.vol**2 / 2) / FIXINGS
    mean = loop(paths, drift, call.vol / math.sqrt(FIXINGS), call.strike / call.spot)
    return math.exp(-call.rate) * call.spot * mean
