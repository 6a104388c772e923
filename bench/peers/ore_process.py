# mypy: disable-error-code="import-not-found, import-untyped"
"""The process that holds ORE. It answers each line of JSON, a `Request`, with a `Valuation`."""

from __future__ import annotations

import json
import sys
import time
from dataclasses import asdict, replace
from datetime import date, timedelta
from functools import cache
from pathlib import Path
from typing import Any

import ORE
from cases import NOTE_MODEL, NOTE_TERMS
from peer_ore import SCRIPTS, Request, Valuation

# With A360 and no holidays, these dates give the note's times exactly.
TODAY = date(2026, 1, 1)
DAYS_APART = round(360 * NOTE_TERMS["maturity"] / NOTE_TERMS["fixings"])
FIXINGS = [TODAY + timedelta(DAYS_APART * (i + 1)) for i in range(NOTE_TERMS["fixings"])]
HORIZON = TODAY + timedelta(3600)

RATE = f"ZERO/RATE/USD/FLAT/A360/{HORIZON}"
SPOT = "EQUITY/PRICE/S/USD"
DIVIDEND = f"EQUITY_DIVIDEND/RATE/S/USD/{HORIZON}"
VOL = f"EQUITY_OPTION/RATE_LNVOL/S/USD/{HORIZON}/ATMF"

# ORE reports an adjoint as the change that it predicts for a shift.
SHIFT = 1e-4
FACTORS = {"EquitySpot": "delta", "EquityVolatility": "vega"}
ERRORS_ONLY = 7

CONVENTIONS = """
<Conventions><Zero>
  <Id>ZERO</Id><TenorBased>false</TenorBased><DayCounter>A360</DayCounter>
  <Compounding>Continuous</Compounding><CompoundingFrequency>Annual</CompoundingFrequency>
</Zero></Conventions>"""

CURVES = f"""
<CurveConfiguration>
  <YieldCurves><YieldCurve>
    <CurveId>FLAT</CurveId><CurveDescription/><Currency>USD</Currency><DiscountCurve/>
    <Segments><Direct>
      <Type>Zero</Type><Quotes><Quote>{RATE}</Quote></Quotes><Conventions>ZERO</Conventions>
    </Direct></Segments>
    <InterpolationVariable>Discount</InterpolationVariable>
    <InterpolationMethod>LogLinear</InterpolationMethod>
    <YieldCurveDayCounter>A360</YieldCurveDayCounter>
  </YieldCurve></YieldCurves>
  <EquityCurves><EquityCurve>
    <CurveId>S</CurveId><CurveDescription/><Currency>USD</Currency>
    <Calendar>NullCalendar</Calendar><ForecastingCurve>FLAT</ForecastingCurve>
    <Type>DividendYield</Type><SpotQuote>{SPOT}</SpotQuote>
    <Quotes><Quote>{DIVIDEND}</Quote></Quotes><DayCounter>A360</DayCounter>
  </EquityCurve></EquityCurves>
  <EquityVolatilities><EquityVolatility>
    <CurveId>S</CurveId><CurveDescription/><Currency>USD</Currency>
    <Dimension>ATM</Dimension><Expiries>{HORIZON}</Expiries>
    <DayCounter>A360</DayCounter><Calendar>NullCalendar</Calendar>
  </EquityVolatility></EquityVolatilities>
</CurveConfiguration>"""

MARKET = """
<TodaysMarket>
  <DiscountingCurves id="default">
    <DiscountingCurve currency="USD">Yield/USD/FLAT</DiscountingCurve>
  </DiscountingCurves>
  <EquityCurves id="default"><EquityCurve name="S">Equity/USD/S</EquityCurve></EquityCurves>
  <EquityVolatilities id="default">
    <EquityVolatility name="S">EquityVolatility/USD/S</EquityVolatility>
  </EquityVolatilities>
</TodaysMarket>"""

SHIFTED_MARKET = """
<Simulation><Market>
  <BaseCurrency>USD</BaseCurrency><Currencies><Currency>USD</Currency></Currencies>
  <YieldCurves><Configuration>
    <Tenors>5Y,10Y</Tenors><Interpolation>LogLinear</Interpolation><Extrapolation>Y</Extrapolation>
  </Configuration></YieldCurves>
  <Equities><Names><Name>S</Name></Names><DividendTenors>5Y,10Y</DividendTenors></Equities>
  <EquityVolatilities>
    <Simulate>true</Simulate><ReactionToTimeDecay>ForwardVariance</ReactionToTimeDecay>
    <Names><Name>S</Name></Names><Expiries>5Y,10Y</Expiries>
  </EquityVolatilities>
</Market></Simulation>"""

SHIFTS = f"""
<SensitivityAnalysis>
  <DiscountCurves/>
  <EquitySpots><EquitySpot equity="S">
    <ShiftType>Absolute</ShiftType><ShiftSize>{SHIFT}</ShiftSize>
  </EquitySpot></EquitySpots>
  <EquityVolatilities><EquityVolatility equity="S">
    <ShiftType>Absolute</ShiftType><ShiftSize>{SHIFT}</ShiftSize>
    <ShiftExpiries>5Y</ShiftExpiries><ShiftStrikes/>
  </EquityVolatility></EquityVolatilities>
  <ComputeGamma>false</ComputeGamma>
  <UseSpreadedTermStructures>true</UseSpreadedTermStructures>
</SensitivityAnalysis>"""


def _portfolio(script: str) -> str:
    dates = "".join(f"<Date>{day}</Date>" for day in FIXINGS)
    numbers = "".join(
        f"<Number><Name>{term.title().replace('_', '')}</Name>"
        f"<Value>{NOTE_TERMS[term]}</Value></Number>"
        for term in ("strike", "coupon", "trigger", "knock_in")
    )
    return f"""
    <Portfolio><Trade id="note">
      <TradeType>ScriptedTrade</TradeType>
      <Envelope><CounterParty>A</CounterParty><NettingSetId>A</NettingSetId></Envelope>
      <ScriptedTradeData>
        <Script><Code><![CDATA[{script}]]></Code><NPV>Note</NPV></Script>
        <Data>
          <Event><Name>Fixings</Name><ScheduleData><Dates>
            <Calendar>NullCalendar</Calendar><Convention>Unadjusted</Convention>
            <Dates>{dates}</Dates>
          </Dates></ScheduleData></Event>
          <Event><Name>Maturity</Name><Value>{FIXINGS[-1]}</Value></Event>
          {numbers}
          <Index><Name>Asset</Name><Value>EQ-S</Value></Index>
          <Currency><Name>Money</Name><Value>USD</Value></Currency>
        </Data>
      </ScriptedTradeData>
    </Trade></Portfolio>"""


def _parameters(**values: object) -> str:
    return "".join(f'<Parameter name="{k}">{v}</Parameter>' for k, v in values.items())


def _engine(request: Request) -> str:
    model = _parameters(
        Model="BlackScholes",
        BaseCcy="USD",
        EnforceBaseCcy="false",
        FullDynamicFx="false",
        GridCoarsening="",
        Calibration="ATM",
    )
    engine = _parameters(
        Engine="MC",
        Samples=request.paths,
        SequenceType=request.sequence,
        Seed=request.seed,
        UseCG=json.dumps(request.uses_graph),
        # No steps between the fixings.
        TimeStepsPerYear=0,
        RegressionOrder=2,
        Interactive="false",
    )
    if request.smoothing is not None:
        engine += _parameters(UseAD="true", IndicatorSmoothingForDerivatives=request.smoothing)
    return f"""
    <PricingEngines><Product type="ScriptedTrade">
      <Model>Generic</Model><ModelParameters>{model}</ModelParameters>
      <Engine>Generic</Engine><EngineParameters>{engine}</EngineParameters>
    </Product></PricingEngines>"""


def _inputs(request: Request, folder: Path) -> Any:
    inputs = ORE.InputParameters()
    inputs.setAsOfDate(str(TODAY))
    inputs.setBaseCurrency("USD")
    inputs.setResultsPath(str(folder))
    inputs.setEntireMarket(True)
    inputs.setAllFixings(True)
    inputs.setBuildFailedTrades(False)
    inputs.setThreads(1)
    inputs.setConventions(CONVENTIONS)
    inputs.setCurveConfigs(CURVES)
    inputs.setTodaysMarketParams(MARKET)
    inputs.setPricingEngine(_engine(request))
    inputs.setPortfolio(_portfolio(SCRIPTS[request.script]))
    if request.smoothing is None:
        inputs.insertAnalytic("NPV")
    else:
        inputs.insertAnalytic("SENSITIVITY")
        inputs.setSensiSimMarketParams(SHIFTED_MARKET)
        inputs.setSensiScenarioData(SHIFTS)
        inputs.setSensiPricingEngine(_engine(request))
        inputs.setSensiThreshold(0.0)
    return inputs


def _run(request: Request, folder: Path) -> Valuation:
    log = folder / "ore.log"
    app = ORE.OREApp(_inputs(request, folder), str(log), ERRORS_ONLY, False)
    quotes = {
        RATE: NOTE_MODEL["rate"],
        DIVIDEND: NOTE_MODEL["dividend"],
        SPOT: request.spot,
        VOL: request.vol,
    }
    lines = ORE.StrVector([f"{TODAY} {name} {value}" for name, value in quotes.items()])
    started = time.process_time()
    app.run(lines, ORE.StrVector([]))
    cpu = time.process_time() - started

    # A trade that fails raises nothing. It leaves a report out, or empty.
    name = "npv" if request.smoothing is None else "sensitivity"
    if name not in app.getReportNames() or (report := app.getReport(name)).rows() == 0:
        sys.exit(f"ORE did not value the note:\n{log.read_text()}")
    columns = {report.header(column): column for column in range(report.columns())}
    if request.smoothing is None:
        return Valuation(cpu, {"price": report.dataAsReal(columns["NPV"])[0]})
    factors, changes = report.dataAsString(columns["Factor_1"]), report.dataAsReal(columns["Delta"])
    names = [FACTORS[factor.split("/")[0]] for factor in factors]
    return Valuation(cpu, {k: change / SHIFT for k, change in zip(names, changes, strict=True)})


@cache
def _set_up_seconds(smoothing: float | None, folder: Path) -> float:
    """Building the market and the trade, which a real run would do once for all its bumps."""
    return min(_run(Request(paths=2, smoothing=smoothing), folder).cpu for _ in range(5))


def main(folder: Path) -> None:
    for line in sys.stdin:
        request = Request(**json.loads(line))
        set_up = _set_up_seconds(request.smoothing, folder)
        valuation = _run(request, folder)
        print(json.dumps(asdict(replace(valuation, cpu=valuation.cpu - set_up))), flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
