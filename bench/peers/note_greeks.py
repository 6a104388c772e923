"""The note's delta, gamma and vega over many seeds: ours, and ORE's at each of its settings."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from statistics import median

import numpy as np
from cases import NOTE_OUTPUTS
from contract import Array
from peer_ore import Ore, Request

OUTPUTS = ("delta", "gamma", "vega")

SPOT_BUMPS = (3.0, 4.5, 6.0, 9.0, 13.0)
VOL_BUMPS = (0.04, 0.07, 0.1, 0.13)
# ORE's default is 0.2.
SMOOTHINGS = (0.2, 0.1, 0.07, 0.05, 0.03)
# Its adjoints are of the first order only, so gamma is a difference of two deltas.
GAMMA_SMOOTHINGS = (0.1, 0.05)
GAMMA_BUMPS = (6.0, 10.0, 14.0)


@dataclass(frozen=True)
class Trial:
    """One way to get one output. It has an estimate for each seed, and the time of one of them."""

    output: str
    setting: str
    paths: int
    estimates: Array
    cpu: float

    def true_error(self) -> float:
        return math.sqrt(np.mean((self.estimates - NOTE_OUTPUTS[self.output].value) ** 2))

    def efficiency(self) -> float:
        return 1 / (self.true_error() ** 2 * self.cpu)


@dataclass(frozen=True)
class Difference:
    """A weighted sum of one of ORE's outputs over a few requests."""

    output: str
    setting: str
    reads: str
    weights: Mapping[Request, float]


def _slope(base: Request, parameter: str, bump: float) -> dict[Request, float]:
    middle = getattr(base, parameter)
    return {replace(base, **{parameter: middle + h}): 0.5 / h for h in (bump, -bump)}


def by_bumps(paths: int) -> list[Difference]:
    base, found = Request(paths), []
    for bump in SPOT_BUMPS:
        slope = _slope(base, "spot", bump)
        curvature = {**dict.fromkeys(slope, 1 / bump**2), base: -2 / bump**2}
        found.append(Difference("delta", f"spot ± {bump:g}", "price", slope))
        found.append(Difference("gamma", f"spot ± {bump:g}", "price", curvature))
    for bump in VOL_BUMPS:
        found.append(Difference("vega", f"vol ± {bump:g}", "price", _slope(base, "vol", bump)))
    return found


def by_adjoints(paths: int) -> list[Difference]:
    found = [
        Difference(output, f"smoothing {width}", output, {Request(paths, smoothing=width): 1.0})
        for output in ("delta", "vega")
        for width in SMOOTHINGS
    ]
    for width in GAMMA_SMOOTHINGS:
        for bump in GAMMA_BUMPS:
            slope = _slope(Request(paths, smoothing=width), "spot", bump)
            found.append(Difference("gamma", f"smoothing {width}, spot ± {bump:g}", "delta", slope))
    return found


def try_all(ore: Ore, differences: list[Difference], seeds: range) -> list[Trial]:
    """Each is charged for its own valuations only, and all of a seed's are on the same draws."""
    value = cache(ore.value)
    trials = []
    for way in differences:
        estimates, times = [], []
        for seed in seeds:
            terms = [(w, value(replace(request, seed=seed))) for request, w in way.weights.items()]
            estimates.append(sum(weight * term.outputs[way.reads] for weight, term in terms))
            times.append(sum(term.cpu for _, term in terms))
        paths = next(iter(way.weights)).paths
        trials.append(Trial(way.output, way.setting, paths, np.array(estimates), median(times)))
    return trials
