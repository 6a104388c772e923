# mypy: disable-error-code="import-not-found, import-untyped"
"""QuantLib's Monte Carlo engines for discrete Asians."""

from __future__ import annotations

import math
from typing import Any

import QuantLib as ql
from contract import FIXINGS, Call

# QuantLib fixes on whole days, and 64 does not divide a year. A shorter life with the same
# rate × time and vol² × time is exactly the same contract.
DAYS_APART = 5
YEARS = FIXINGS * DAYS_APART / 365


def _option(average: str, call: Call, traits: str, **settings: object) -> Any:
    today = ql.Date(2, 1, 2025)
    ql.Settings.instance().evaluationDate = today
    days = ql.Actual365Fixed()
    # A constant vol lets the process take exact steps, with no local vol to work out.
    vol = ql.BlackConstantVol(today, ql.NullCalendar(), call.vol / math.sqrt(YEARS), days)
    process = ql.BlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(call.spot)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, call.rate / YEARS, days)),
        ql.BlackVolTermStructureHandle(vol),
    )
    dates = [today + DAYS_APART * (fixing + 1) for fixing in range(FIXINGS)]
    if average == "geometric":
        kind, accumulated, engine = ql.Average.Geometric, 1.0, ql.MCDiscreteGeometricAPEngine
    else:
        kind, accumulated, engine = ql.Average.Arithmetic, 0.0, ql.MCDiscreteArithmeticAPEngine
    payoff = ql.PlainVanillaPayoff(ql.Option.Call, call.strike)
    option = ql.DiscreteAveragingAsianOption(
        kind, accumulated, 0, dates, payoff, ql.EuropeanExercise(dates[-1])
    )
    option.setPricingEngine(engine(process, traits, seed=1, **settings))
    return option


def plain_price(call: Call, traits: str, paths: int) -> float:
    """The least work for a path: no bridge and no control."""
    option = _option("arithmetic", call, traits, brownianBridge=False, requiredSamples=paths)
    return float(option.NPV())


def best_price(average: str, paths: int, call: Call) -> float:
    """The least error for a path: Sobol, the bridge and, if arithmetic, the geometric control."""
    control = {"controlVariate": True} if average == "arithmetic" else {}
    option = _option(
        average, call, "lowdiscrepancy", brownianBridge=True, requiredSamples=paths, **control
    )
    return float(option.NPV())
