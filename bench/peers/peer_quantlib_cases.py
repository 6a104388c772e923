# mypy: disable-error-code="import-not-found, import-untyped"
"""QuantLib's Monte Carlo engines for Heston's model, barriers and early exercise."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import QuantLib as ql
from cases import BARRIER, BERMUDAN, HESTON, Case

TODAY = ql.Date(2, 1, 2025)
DAYS = ql.Actual365Fixed()

# An antithetic pair shares its draws, and is counted as two paths.
SAMPLERS = {
    "pseudorandom": ("pseudorandom", False),
    "pseudorandom, antithetic": ("pseudorandom", True),
    "Sobol": ("lowdiscrepancy", False),
    "Sobol, antithetic": ("lowdiscrepancy", True),
}
SCHEMES = {
    "QE": ql.HestonProcess.QuadraticExponential,
    "QE with the martingale correction": ql.HestonProcess.QuadraticExponentialMartingale,
}

# The default, of order 2 on 2,048 paths, prices 0.024 low, which is beyond the case's tolerance.
POLICY = {"polynomOrder": 3, "nCalibrationSamples": 8192}


def _curve(rate: float) -> Any:
    return ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, DAYS))


def _spot(case: Case) -> Any:
    return ql.QuoteHandle(ql.SimpleQuote(case.model["spot"]))


def _black_scholes(case: Case) -> Any:
    # A constant vol lets the process take exact steps, with no local vol to work out.
    vol = ql.BlackConstantVol(TODAY, ql.NullCalendar(), case.model["vol"], DAYS)
    return ql.BlackScholesProcess(
        _spot(case), _curve(case.model["rate"]), ql.BlackVolTermStructureHandle(vol)
    )


def _payoff(case: Case) -> Any:
    side = ql.Option.Call if case.product["side"] == "call" else ql.Option.Put
    return ql.PlainVanillaPayoff(side, case.product["strike"])


def _expiry(case: Case) -> Any:
    return TODAY + round(365 * case.product["maturity"])


def _price(option: Any, engine: Any) -> float:
    ql.Settings.instance().evaluationDate = TODAY
    option.setPricingEngine(engine)
    return float(option.NPV())


def _sampling(sampler: str, paths: int) -> dict[str, object]:
    traits, antithetic = SAMPLERS[sampler]
    samples = paths // 2 if antithetic else paths
    return {
        "traits": traits,
        "antitheticVariate": antithetic,
        "requiredSamples": samples,
        "seed": 1,
    }


def _heston(scheme: str, sampler: str, paths: int) -> float:
    model = HESTON.model
    keys = ("variance", "variance_reversion", "variance_mean", "vol_of_vol", "correlation")
    process = ql.HestonProcess(
        _curve(model["rate"]), _curve(0.0), _spot(HESTON), *map(model.get, keys), SCHEMES[scheme]
    )
    return _price(
        ql.VanillaOption(_payoff(HESTON), ql.EuropeanExercise(_expiry(HESTON))),
        ql.MCEuropeanHestonEngine(process, timeSteps=model["steps"], **_sampling(sampler, paths)),
    )


def _barrier(sampler: str, paths: int) -> float:
    level, exercise = BARRIER.product["barrier"], ql.EuropeanExercise(_expiry(BARRIER))
    # The "biased" pricer looks at the steps alone, as this contract does, and is the faster one.
    engine = ql.MCBarrierEngine(
        _black_scholes(BARRIER),
        timeSteps=BARRIER.product["fixings"],
        isBiased=True,
        **_sampling(sampler, paths),
    )
    return _price(
        ql.BarrierOption(ql.Barrier.DownOut, level, 0.0, _payoff(BARRIER), exercise), engine
    )


def _bermudan(antithetic: bool, control: bool, target: float) -> tuple[float, float]:
    # The engine exercises at its steps, which need not fall on whole days as a Bermudan's dates do.
    option = ql.VanillaOption(_payoff(BERMUDAN), ql.AmericanExercise(TODAY, _expiry(BERMUDAN)))
    engine = ql.MCAmericanEngine(
        _black_scholes(BERMUDAN),
        "pseudorandom",
        timeSteps=BERMUDAN.product["fixings"],
        antitheticVariate=antithetic,
        controlVariate=control,
        requiredTolerance=target,
        seed=1,
        seedCalibration=2,
        **POLICY,
    )
    return _price(option, engine), float(option.errorEstimate())


# By setting: the price on so many paths.
HESTON_ENGINES: dict[str, Callable[[int], float]] = {
    f"{scheme}, {sampler}": partial(_heston, scheme, sampler)
    for scheme in SCHEMES
    for sampler in SAMPLERS
}
BARRIER_ENGINES: dict[str, Callable[[int], float]] = {
    sampler: partial(_barrier, sampler) for sampler in SAMPLERS
}

# By setting: the price and its standard error, once that is at most a target.
BERMUDAN_ENGINES: dict[str, Callable[[float], tuple[float, float]]] = {
    "plain": partial(_bermudan, False, False),
    "antithetic": partial(_bermudan, True, False),
    "the European control": partial(_bermudan, False, True),
    "antithetic with the European control": partial(_bermudan, True, True),
}
