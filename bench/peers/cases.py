"""Contracts beyond the Asian call, in the job file's words, each with a value that is known."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import exact
from contract import Array


@dataclass(frozen=True)
class Case:
    model: Mapping[str, Any]
    product: Mapping[str, Any]
    value: float
    # The bias that a right method may have.
    tolerance: float

    def score(self, estimate: float, error: float) -> Array:
        """How many standard errors an estimate lies beyond the tolerance."""
        return exact.scores(max(abs(estimate - self.value) - self.tolerance, 0.0), error, 0.0)


# By the Fourier integral. The tolerance allows for the time step.
HESTON = Case(
    {
        "kind": "heston",
        "spot": 100,
        "rate": 0.0319,
        "variance": 0.010201,
        "variance_mean": 0.019,
        "variance_reversion": 6.21,
        "vol_of_vol": 0.61,
        "correlation": -0.7,
        "steps": 64,
    },
    {"kind": "european", "side": "call", "strike": 100, "maturity": 1},
    value=6.8061133,
    tolerance=0.017,
)

# By quadrature.
BARRIER = Case(
    {"kind": "black-scholes", "spot": 100, "vol": 0.3, "rate": 0.1},
    {
        "kind": "barrier",
        "side": "call",
        "strike": 100,
        "barrier": 95,
        "knock": "down-out",
        "maturity": 0.2,
        "fixings": 50,
    },
    value=4.906789,
    tolerance=0.0001,
)

# On a grid; it is the first put of table 1 in Longstaff and Schwartz, 2001. The tolerance allows
# for the policy's low bias.
BERMUDAN = Case(
    {"kind": "black-scholes", "spot": 36, "vol": 0.2, "rate": 0.06},
    {"kind": "bermudan", "side": "put", "strike": 40, "maturity": 1, "fixings": 50},
    value=4.4778112,
    tolerance=0.015,
)

# By the noncentral chi-square formula (Schroder, 1989).
ELASTIC = Case(
    {"kind": "local-vol", "spot": 100, "vol": 0.4, "elasticity": 0.5, "rate": 0},
    {"kind": "european", "side": "call", "strike": 120, "maturity": 1},
    value=8.519291950615347,
    tolerance=0.0,
)

# The note is `step_up_note` of tests/fixtures/payoffs.py.
NOTE_MODEL: Mapping[str, Any] = {
    "kind": "black-scholes",
    "spot": 95.0,
    "vol": 0.2,
    "rate": 0.03,
    "dividend": 0.01,
}
NOTE_TERMS: Mapping[str, Any] = {
    "strike": 100.0,
    "maturity": 3.0,
    "fixings": 12,
    "coupon": 0.02,
    "trigger": 1.0,
    "knock_in": 0.7,
}
# By Crank-Nicolson on 8,001 nodes, checked against 4,001. A quadrature of the exact transition
# density differs from these by 5e-5, 4e-7, 3e-7 and 2e-4.
NOTE_OUTPUTS = {
    "price": Case(NOTE_MODEL, NOTE_TERMS, value=95.56976, tolerance=0.002),
    "delta": Case(NOTE_MODEL, NOTE_TERMS, value=0.5308909, tolerance=0.0002),
    "gamma": Case(NOTE_MODEL, NOTE_TERMS, value=-0.02914903, tolerance=1e-5),
    "vega": Case(NOTE_MODEL, NOTE_TERMS, value=-45.01759, tolerance=0.02),
}
