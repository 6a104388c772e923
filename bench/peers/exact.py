"""Values that owe nothing to simulation, against which every contestant is checked."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from contract import FIXINGS, Array, Call

# Central differences of this relative size, and the quadrature, are good to about TOLERANCE.
BUMP = 2e-5
TOLERANCE = 1e-8


def _black(forward: float, strike: float, deviation: float) -> float:
    upper = math.log(forward / strike) / deviation + deviation / 2
    lower = upper - deviation
    return (forward * math.erfc(-upper / 2**0.5) - strike * math.erfc(-lower / 2**0.5)) / 2


def european_price(call: Call) -> float:
    return math.exp(-call.rate) * _black(call.spot * math.exp(call.rate), call.strike, call.vol)


def geometric_price(call: Call) -> float:
    """The logarithm of a geometric average is normal, so Black's formula applies."""
    n = FIXINGS
    mean = (call.rate - call.vol**2 / 2) * (n + 1) / (2 * n)
    variance = call.vol**2 * (n + 1) * (2 * n + 1) / (6 * n * n)
    forward = call.spot * math.exp(mean + variance / 2)
    return math.exp(-call.rate) * _black(forward, call.strike, math.sqrt(variance))


def arithmetic_price(call: Call) -> float:
    """Carverhill and Clewlow's recursion, by quadrature.

    With R a step's log return, the log of the fixings' sum over the spot is the last of
    Y = R + log(1 + exp(Y)). The trapezoid rule converges geometrically on these Gaussian
    kernels, and the last step is Black's formula, so the grid never meets the payoff's kink.
    """
    deviation = call.vol / math.sqrt(FIXINGS)
    drift = (call.rate - call.vol**2 / 2) / FIXINGS
    spacing = deviation / 2
    # A real step in `arange` is rounded, and 62 convolutions and a bump would magnify that.
    grid = spacing * np.arange(-20, int((math.log(FIXINGS) + call.rate + 7 * call.vol) / spacing))
    scale = spacing / (deviation * math.sqrt(2 * math.pi))
    shifted = np.logaddexp(0.0, grid)
    kernel = scale * np.exp(-0.5 * ((grid[:, None] - shifted - drift) / deviation) ** 2)
    mass = scale * np.exp(-0.5 * ((grid - drift) / deviation) ** 2)
    for _ in range(FIXINGS - 2):
        mass = kernel @ mass
    forwards = call.spot / FIXINGS * np.exp(shifted + call.rate / FIXINGS)
    payoffs = [_black(forward, call.strike, deviation) for forward in forwards.tolist()]
    return math.exp(-call.rate) * float(mass @ np.array(payoffs))


@cache
def _values(average: str, call: Call) -> tuple[float, float, float]:
    price = geometric_price if average == "geometric" else arithmetic_price
    spot, vol = call.spot * BUMP, call.vol * BUMP
    by_spot = [price(call._replace(spot=call.spot + step)) for step in (spot, -spot)]
    by_vol = [price(call._replace(vol=call.vol + step)) for step in (vol, -vol)]
    return price(call), (by_spot[0] - by_spot[1]) / (2 * spot), (by_vol[0] - by_vol[1]) / (2 * vol)


def values(average: str, calls: Sequence[Call]) -> Array:
    """A row of price, delta and vega for each call."""
    return np.array([_values(average, call) for call in calls])


def scores(estimates: Array | float, errors: Array | float, truth: Array | float) -> Array:
    """Each estimate's distance from the truth, in its own standard errors."""
    return np.asarray((estimates - truth) / np.hypot(errors, TOLERANCE), dtype=np.float64)
