# mypy: disable-error-code="import-not-found, import-untyped"
"""QuantLib's Monte Carlo engines for discrete Asians."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import QuantLib as ql
from contract import FIXINGS, Call

# QuantLib fixes on whole days, and 64 does not divide a year. A shorter life with the same
# rate × time and vol² × time is exactly the same contract.
DAYS_APART = 5
YEARS = FIXINGS * DAYS_APART / 365


def _value(average: str, call: Call, engine: Callable[[Any], Any]) -> float:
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
        kind, accumulated = ql.Average.Geometric, 1.0
    else:
        kind, accumulated = ql.Average.Arithmetic, 0.0
    payoff = ql.PlainVanillaPayoff(ql.Option.Call, call.strike)
    option = ql.DiscreteAveragingAsianOption(
        kind, accumulated, 0, dates, payoff, ql.EuropeanExercise(dates[-1])
    )
    option.setPricingEngine(engine(process))
    return float(option.NPV())


def closed_form(call: Call) -> float:
    return _value("geometric", call, ql.AnalyticDiscreteGeometricAveragePriceAsianEngine)


def plain_price(call: Call, traits: str, paths: int) -> float:
    """The least work for a path: no bridge and no control."""
    engine = partial(ql.MCDiscreteArithmeticAPEngine, traits=traits, requiredSamples=paths, seed=1)
    return _value("arithmetic", call, partial(engine, brownianBridge=False))


def best_price(average: str, paths: int, call: Call) -> float:
    """The least error for a path: Sobol, the bridge and, if arithmetic, the geometric control."""
    if average == "geometric":
        engine = ql.MCDiscreteGeometricAPEngine
    else:
        engine = partial(ql.MCDiscreteArithmeticAPEngine, controlVariate=True)
    settings = {"traits": "lowdiscrepancy", "brownianBridge": True, "seed": 1}
    return _value(average, call, partial(engine, requiredSamples=paths, **settings))
