# mypy: disable-error-code="import-not-found, import-untyped"
"""QuantLib's fits to implied vols, with no rate and no dividend. Each gives its misses in vol."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import QuantLib as ql

# Days to the expiry, the strike and the vol.
Quote = tuple[int, float, float]

TODAY = ql.Date(21, 12, 2026)


def _market(spot: float) -> tuple[Any, Any]:
    ql.Settings.instance().evaluationDate = TODAY
    curve = ql.YieldTermStructureHandle(ql.FlatForward(TODAY, 0.0, ql.Actual365Fixed()))
    return ql.QuoteHandle(ql.SimpleQuote(spot)), curve


def _calibrate(
    model: Any, engine: Any, spot: float, quotes: Sequence[Quote], fixed: Sequence[bool] = ()
) -> list[float]:
    curve, helpers = _market(spot)[1], []
    for days, strike, vol in quotes:
        terms = (spot, strike, ql.QuoteHandle(ql.SimpleQuote(vol)), curve, curve)
        error = ql.BlackCalibrationHelper.ImpliedVolError
        helpers.append(
            ql.HestonModelHelper(ql.Period(days, ql.Days), ql.NullCalendar(), *terms, error)
        )
        helpers[-1].setPricingEngine(engine)
    end = ql.EndCriteria(400, 40, 1e-8, 1e-8, 1e-8)
    model.calibrate(helpers, ql.LevenbergMarquardt(), end, ql.NoConstraint(), [], fixed)
    return [helper.calibrationError() for helper in helpers]


def heston(spot: float, quotes: Sequence[Quote]) -> list[float]:
    """From the starting values of its own tests, on 64 nodes."""
    today, curve = _market(spot)
    model = ql.HestonModel(ql.HestonProcess(curve, curve, today, 0.1, 1.0, 0.1, 0.5, -0.5))
    return _calibrate(model, ql.AnalyticHestonEngine(model, 64), spot, quotes)


def merton(spot: float, quotes: Sequence[Quote]) -> list[float]:
    """It fits no such model, but Bates's with a variance that cannot move is the same."""
    today, curve = _market(spot)
    still = (0.03, 1e-6, 0.03, 1e-4, 0.0)
    model = ql.BatesModel(ql.BatesProcess(curve, curve, today, *still, 0.6, -0.15, 0.15))
    return _calibrate(model, ql.BatesEngine(model, 64), spot, quotes, [True] * 4 + [False] * 4)


def local_vol(spot: float, quotes: Sequence[Quote]) -> list[float]:
    """Andreasen and Huge's method, on its default grid. It gives only the largest miss."""
    (today, curve), options = _market(spot), ql.CalibrationSet()
    for days, strike, vol in quotes:
        payoff = ql.PlainVanillaPayoff(ql.Option.Put if strike < spot else ql.Option.Call, strike)
        option = ql.VanillaOption(payoff, ql.EuropeanExercise(TODAY + days))
        options.push_back((option, ql.SimpleQuote(vol)))
    fitted = ql.AndreasenHugeVolatilityInterpl(options, today, curve, curve)
    return [fitted.calibrationError().second()]
