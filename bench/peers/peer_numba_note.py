# mypy: disable-error-code="import-not-found, import-untyped"
"""Numba loops written for `step_up_note` alone. They stay in logs, and take `exp` only at a loss."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from cases import NOTE_MODEL, NOTE_TERMS
from peer_numba import State, compiled, fill_normals

# Numba compiles these in as constants. A level is ln (S / strike).
FIXINGS = NOTE_TERMS["fixings"]
PERIOD = NOTE_TERMS["maturity"] / FIXINGS
START = math.log(NOTE_MODEL["spot"] / NOTE_TERMS["strike"])
DRIFT = (NOTE_MODEL["rate"] - NOTE_MODEL["dividend"] - NOTE_MODEL["vol"] ** 2 / 2) * PERIOD
DEVIATION = NOTE_MODEL["vol"] * math.sqrt(PERIOD)
TRIGGER, KNOCK_IN = math.log(NOTE_TERMS["trigger"]), math.log(NOTE_TERMS["knock_in"])
NUMBERS = np.arange(1, FIXINGS + 1)
CALLED = 100 * (1 + NOTE_TERMS["coupon"] * NUMBERS) * np.exp(-NOTE_MODEL["rate"] * PERIOD * NUMBERS)
CAPITAL = 100 * math.exp(-NOTE_MODEL["rate"] * NOTE_TERMS["maturity"])

BUFFER = 2048

# The sums of the paths' values and of their squares.
Sums = tuple[float, float]


@compiled
def _at_maturity(level: float) -> float:
    return CAPITAL * math.exp(level) if level < KNOCK_IN else CAPITAL


@compiled
def _by_path(generator: np.random.Generator, paths: int) -> Sums:
    """A path that is called draws no more."""
    total, squares = 0.0, 0.0
    for _ in range(paths):
        level = START
        for fixing in range(FIXINGS):
            level += DRIFT + DEVIATION * generator.standard_normal()
            if level >= TRIGGER:
                value = CALLED[fixing]
                break
        else:
            value = _at_maturity(level)
        total += value
        squares += value * value
    return total, squares


@compiled
def _by_inline(state: State, paths: int) -> Sums:
    total, squares = 0.0, 0.0
    shocks, used = np.empty(BUFFER), BUFFER
    for _ in range(paths):
        if used > BUFFER - FIXINGS:
            state, used = fill_normals(shocks, state), 0
        level = START
        for fixing in range(FIXINGS):
            level += DRIFT + DEVIATION * shocks[used]
            used += 1
            if level >= TRIGGER:
                value = CALLED[fixing]
                break
        else:
            value = _at_maturity(level)
        total += value
        squares += value * value
    return total, squares


@compiled
def _by_survivors(state: State, paths: int) -> Sums:
    """Paths side by side. The survivors of each date are packed together, with no branch."""
    total, squares = 0.0, 0.0
    shocks, levels = np.empty(BUFFER), np.empty(BUFFER)
    for first in range(0, paths, BUFFER):
        alive = min(BUFFER, paths - first)
        levels[:] = START
        for fixing in range(FIXINGS):
            state = fill_normals(shocks[:alive], state)
            kept = 0
            for path in range(alive):
                level = levels[path] + DRIFT + DEVIATION * shocks[path]
                levels[np.uint64(kept)] = level
                kept += level < TRIGGER
            total += (alive - kept) * CALLED[fixing]
            squares += (alive - kept) * CALLED[fixing] ** 2
            alive = kept
        for path in range(alive):
            value = _at_maturity(levels[path])
            total += value
            squares += value * value
    return total, squares


Loop = Callable[[int], Sums]


def loops() -> dict[str, Loop]:
    found: dict[str, Loop] = {
        f"{bits.__name__} by path": partial(_by_path, np.random.Generator(bits(1)))
        for bits in (np.random.SFC64, np.random.PCG64)
    }
    a, b, c, count = np.random.SFC64(1).state["state"]["state"]
    found["SFC64 and the ziggurat inline, by path"] = partial(_by_inline, (a, b, c, count))
    found["SFC64 and the ziggurat inline, by date"] = partial(_by_survivors, (a, b, c, count))
    return found


def price(loop: Loop, paths: int) -> tuple[float, float]:
    """The price, and one path's deviation."""
    total, squares = loop(paths)
    return total / paths, math.sqrt(squares / paths - (total / paths) ** 2)
