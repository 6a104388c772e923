"""NumPy on held paths, with all that does not depend on the point done beforehand."""

from __future__ import annotations

import math

import numpy as np
from contract import FIXINGS, Array, Call

TIMES = np.arange(1, FIXINGS + 1) / FIXINGS


class HeldPaths:
    """Brownian paths, already summed, in blocks whose scratch space can stay in the cache."""

    def __init__(self, paths: int, block: int, in_base_two: bool) -> None:
        shocks = np.random.default_rng(1).standard_normal((paths // block, FIXINGS, block))
        self._blocks = np.cumsum(shocks, axis=1) / math.sqrt(FIXINGS)
        self._scratch = np.empty((FIXINGS, block))
        self._averages = np.empty((paths // block, block))
        self._in_base_two = in_base_two

    def payoffs(self, call: Call) -> Array:
        # The drift, the discount and the mean are all in one matrix-vector product.
        drifts = (call.rate - call.vol**2 / 2) * TIMES - call.rate
        weights = call.spot / FIXINGS * np.exp(drifts)
        power, scale = (np.exp2, 1 / math.log(2)) if self._in_base_two else (np.exp, 1.0)
        for index, block in enumerate(self._blocks):
            np.multiply(block, call.vol * scale, out=self._scratch)
            power(self._scratch, out=self._scratch)
            np.dot(weights, self._scratch, out=self._averages[index])
        payoffs: Array = np.maximum(self._averages - call.strike * math.exp(-call.rate), 0.0)
        return payoffs


def layouts(paths: int) -> dict[str, HeldPaths]:
    return {
        f"`{name}` in blocks of {block:,}": HeldPaths(paths, block, name == "exp2")
        for name in ("exp", "exp2")
        for block in (256, 1024, paths)
    }
