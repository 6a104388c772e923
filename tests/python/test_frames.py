"""A frame means what its file would, and its errors name its rows."""

import datetime
import io
import math
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from desk import IN_A_YEAR, black_scholes, book, calls, estimates, near, refusal, single

import sdmc

PRICES = near([black_scholes(100), black_scholes(110)])


def saved(text):
    """The name of a new CSV file."""
    name = f"{len(list(Path().glob('*.csv')))}.csv"
    Path(name).write_text(text)
    return name


TRADES = {
    "a named index": lambda: calls().set_index("trade_id"),
    "an index that is also a column": lambda: calls().set_index("trade_id", drop=False),
    "two levels": lambda: calls().set_index(["asset", "trade_id"]),
    "a range of ids": lambda: calls().drop(columns="trade_id").rename_axis("trade_id"),
    "rows that were picked": lambda: calls().set_axis([8, 3]),
    "categories": lambda: calls().astype("category"),
    "nullable types": lambda: calls(quantity=[1, None], barrier=np.nan).convert_dtypes(),
    "Arrow types": lambda: calls(knock=None).convert_dtypes(dtype_backend="pyarrow"),
    "mixed objects": lambda: calls(
        strike=["100", 110.0], maturity=[IN_A_YEAR, "2027-12-21"], quantity=[pd.NA, 1], start=pd.NaT
    ),
    "dates among times": lambda: calls(
        maturity=[IN_A_YEAR, pd.Timestamp(IN_A_YEAR, tz="Asia/Tokyo")]
    ),
    "midnight in a zone": lambda: calls(maturity=pd.Timestamp(IN_A_YEAR, tz="Europe/Berlin")),
    "categories in a zone": lambda: calls(maturity=pd.Timestamp(IN_A_YEAR, tz="Asia/Tokyo")).astype(
        "category"
    ),
    "evening in a zone": lambda: calls(
        maturity=pd.Timestamp("2027-12-21 22:00", tz="America/Chicago")
    ),
    "periods": lambda: calls(maturity=pd.Period(IN_A_YEAR, "D"), band=pd.cut([1, 2], 2)),
    "lists of one": lambda: calls(asset=[["A"], ("A",)]),
    "Polars": lambda: pl.from_pandas(calls()).cast(
        {"side": pl.Categorical, "asset": pl.Enum(["A"])}
    ),
    "lazy Polars": lambda: pl.from_pandas(calls(quantity=None, asset=[["A"], ["A"]])).lazy(),
    "an Arrow table": lambda: pa.table(calls().set_index("trade_id")),
    "an Arrow batch": lambda: pa.record_batch(calls()),
    "an Arrow stream": lambda: pa.table(calls()).to_reader(1),
    "DuckDB": lambda: duckdb.from_df(calls()),
}


@pytest.mark.parametrize("form", TRADES)
def test_trades_have_the_formulas_prices_in_any_form(form):
    assert estimates(book(TRADES[form]())) == PRICES


def test_carried_columns_keep_their_types_and_nulls():
    noon = pd.Timestamp("2026-12-01 12:00", tz="Europe/Berlin")
    trades = calls(lot=pd.array([7, None], "Int32"), desk=pd.Categorical([None, "flow"]), at=noon)
    trades[2026] = [True, False]
    before = trades.copy()
    rows = sdmc.run(book(trades)).rows.select(["lot", "desk", "at", "2026"])
    expected = {"lot": [7, None], "desk": [None, "flow"], "at": [noon] * 2, "2026": [True, False]}
    assert rows.to_pydict() == expected and rows["lot"].type == pa.int32()
    assert trades.equals(before)


def weighted(path, fixings, weights):
    for t, weight in zip(fixings, weights, strict=True):
        path.pay(t, weight * sum(path.spots(t)))


@pytest.mark.parametrize("convert", [lambda frame: frame, pa.table, pl.from_pandas])
def test_a_cell_may_hold_a_list(convert):
    trades = calls(kind="weighted", asset=[["A", "B"], ["B"]]).drop(columns=["side", "strike"])
    trades["fixing_dates"] = [[datetime.date(2027, 6, 21), IN_A_YEAR], [IN_A_YEAR]]
    trades["weights"] = [np.array([100, 200], np.float32), np.array([0.1], np.float32)]
    job = book(convert(trades), correlation=0.3)
    job["book"]["payoffs"] = [weighted]
    found = estimates(job)
    assert found == pytest.approx([300 * 150, 0.1 * 50], rel=1e-3)
    job["book"]["trades"] = saved(
        "trade_id,kind,asset,maturity,fixing_dates,weights\n"
        "x,weighted,A B,2027-12-21,2027-06-21 2027-12-21,[100 200]\n"
        "y,weighted,B,2027-12-21,2027-12-21,[0.1]\n"
    )
    assert found == estimates(job)


CLOSES = "date,A,B\n2026-11-16,90.5,40\n2026-12-14,97.25,\n"
WIDE = pd.read_csv(io.StringIO(CLOSES), index_col=0, parse_dates=True)


@pytest.mark.parametrize(
    "closes",
    [
        WIDE,
        WIDE.rename_axis(None),
        WIDE.tz_localize("Australia/Sydney"),
        WIDE.to_period("D"),
        WIDE["A"],
        WIDE.rename_axis(columns="asset").stack().rename("close"),
        pd.concat({"close": WIDE}, axis=1),
    ],
    ids=["named", "unnamed", "zoned", "periods", "series", "stacked", "pivoted"],
)
def test_closes_may_have_their_dates_in_the_index(closes):
    trades = calls(kind="asian", fixing_dates="2026-11-16 2026-12-14 2027-12-21")
    assert estimates(book(trades, closes=closes)) == estimates(book(trades, closes=saved(CLOSES)))


def test_a_series_of_zero_rates_and_an_index_of_holidays_serve():
    zeros = pd.Series([0.01, 0.04], index=pd.to_datetime(["2027-01-21", "2027-12-21"]))
    trades = calls(maturity="2027-12-20")
    job = book(trades, rate=zeros, holidays=pd.to_datetime(["2027-12-20"]))
    assert estimates(job)[0] == near(black_scholes(100, rate=0.04))


def test_a_correlation_matrix_is_read_by_the_names_in_its_index():
    matrix = pd.DataFrame([[-0.4, 1], [1, -0.4]], index=["B", "A"], columns=["A", "B"])
    trades = calls(asset="A B", underlying="max")
    assert estimates(book(trades, correlation=matrix)) == estimates(book(trades, correlation=-0.4))


@pytest.mark.parametrize("names", [["INDEX", "B"], [7203, 6758]])
def test_an_unnamed_index_is_not_taken_for_an_asset(names):
    matrix = pd.DataFrame([[1, 0.5], [0.5, 1]], index=names, columns=names)
    trades = calls(asset=[names, names], underlying="max")
    assets = {name: {"spot": 100, "vol": 0.2} for name in names}
    closes = WIDE.rename_axis(None).set_axis(names, axis=1)
    job = book(trades, assets=assets, closes=closes, correlation=matrix.iloc[::-1])
    assert estimates(job) == estimates(book(trades, assets=assets, correlation=0.5))


LONG = pd.DataFrame(
    {"expiry": [1, 1, 2, 2], "strike": [50, 100] * 2, "vol": [0.3, 0.2, 0.28, 0.21]}
)
MATRIX = LONG.pivot(index="expiry", columns="strike", values="vol")


@pytest.mark.parametrize(
    "vols",
    [
        MATRIX,
        MATRIX.T,
        MATRIX.rename_axis(index=None, columns=None),
        MATRIX.set_axis(pd.RangeIndex(1, 3, name="years")),
        MATRIX.set_axis(pd.Index([0.5, 1.0], name="moneyness"), axis=1),
        MATRIX.set_axis(pd.to_timedelta([365, 730], "D")),
        MATRIX.set_axis(pd.to_datetime(["2027-12-21", "2028-12-20"])).rename_axis(columns=None).T,
        MATRIX.reset_index().set_axis([5, 9]),
        LONG.pivot(index="expiry", columns="strike"),
        LONG.set_index(["expiry", "strike"])["vol"],
        LONG.astype({"vol": "float32"}).iloc[::-1],
    ],
    ids=range(11),
)
def test_implied_vols_may_be_a_matrix_either_way_round(vols):
    asset = {"model": "local-vol", "spot": 100, "implied_vols": vols}
    quotes = sdmc.calibrate(book(assets={"A": asset}))["A"]["quotes"]
    assert pd.DataFrame(quotes)[list(LONG)].to_numpy().tolist() == LONG.to_numpy().tolist()


def test_a_cell_of_the_assets_may_be_a_frame_a_path_or_a_list_of_dicts():
    flat = pd.DataFrame({"expiry": [1], "strike": [100], "vol": [0.2]})
    assets = pd.DataFrame({"spot": [100, 100]}, index=pd.Index(["A", "B"], name="asset"))
    assets["implied_vols"] = pd.Series({"A": flat, "B": Path(saved("expiry,100\n1,0.3\n"))})
    assets["dividends"] = [None, [{"date": datetime.date(2027, 3, 1), "proportion": 0.1}]]
    assets["holidays"] = [[datetime.date(2027, 12, 20)], []]
    job = book(calls(asset=["A", "B"], maturity=["2027-12-20", IN_A_YEAR]), assets=assets)
    expected = [black_scholes(100), black_scholes(110, spot=90, vol=0.3)]
    assert estimates(job) == near(expected)
    flat["vol"] = -1
    place = "job['market']['assets']['implied_vols'].iloc[0], row 1 (index 0), column `vol`"
    assert refusal(job).startswith(place)


def test_scenarios_and_a_surface_of_one_product_may_be_frames():
    strikes = pd.DataFrame({"vol": 0.2}, index=pd.RangeIndex(100, 111, 10, name="strike"))
    assert estimates(single() | {"sweep": {"scenarios": strikes}}) == PRICES
    surface = pl.DataFrame({"time": [0, 0, 1, 1], "spot": [50, 200] * 2, "vol": 0.2})
    job = single() | {"model": {"kind": "local-vol", "spot": 100, "rate": 0.05, "surface": surface}}
    assert estimates(job) == [near(black_scholes(100))]
    job["model"]["surface"] = surface[:3]
    assert "time 1 (as in row 3 (index 2)) and spot 200 (as in row 2 (index 1))" in refusal(job)


def test_every_bad_row_is_named_with_its_label():
    first = calls(strike=[100, -1]).set_index("trade_id")
    second = pl.from_pandas(calls(trade_id=["z", "x"], side=["row 2", "put"]))
    lines = [line for line in refusal(book([first, second])).split("\n") if line.startswith("job")]
    starts = [
        "job['book']['trades'][0], row 2 (index 'y'), column `strike`: ",
        "job['book']['trades'][1], row 1 (index 0), column `side`: `row 2` is not",
        "job['book']['trades'][1], row 2 (index 1), column `trade_id`: ",
    ]
    assert [line[: len(start)] for line, start in zip(lines, starts)] == starts
    assert lines[2].endswith("is also the id of job['book']['trades'][0], row 1 (index 'x')")


def test_a_dated_row_is_named_by_its_date():
    message = refusal(book(closes=WIDE.replace(97.25, -1)))
    assert message.startswith("job['market']['closes'], row 2 (index 2026-12-14), column `A`")


def test_a_skipped_trade_is_named_alike_in_its_warning_and_its_rows():
    job = book(calls(strike=[100, -1]).set_axis([40, 41]))
    job["book"]["on_error"] = "skip"
    with pytest.warns(sdmc.JobWarning) as caught:
        results = sdmc.run(job)
    cause = results.rows["warning"][1].as_py()
    assert "job['book']['trades'], row 2 (index 41), column `strike`" in cause
    assert [str(each.message) for each in caught] == [f"{cause} (on 1 row of y)"]
    assert results.totals["estimate"].to_pylist() == [near(black_scholes(100))]


@pytest.mark.parametrize(
    ("trades", "start"),
    [
        (calls(note=[1, math]), "job['book']['trades']['note'].iloc[1]: a cell cannot hold"),
        (calls(note=1j), "job['book']['trades']['note'].iloc[0]: a cell cannot hold"),
        (
            pa.table(calls(note=[{"a": 1}] * 2)),
            "job['book']['trades'], column `note`: it is of type",
        ),
        (
            pd.concat({"a": calls(), "b": calls()}, axis=1),
            "job['book']['trades']: its columns have 2",
        ),
        (
            pd.concat([calls(), calls()], axis=1),
            "job['book']['trades'], column `trade_id`: the name",
        ),
        (
            calls().set_axis(pd.Index([1, 2], name="strike")),
            "job['book']['trades'], column `strike`: the name is given twice",
        ),
        (calls().iloc[:0], "job['book']['trades']: "),
        (pd.DataFrame(), "job['book']['trades']: "),
    ],
    ids=range(8),
)
def test_a_frame_that_is_no_table_is_refused(trades, start):
    assert refusal(book(trades)).startswith(start)


def test_a_frame_of_scenarios_gives_the_value_at_risk():
    scales = np.linspace(0.81, 1, 20)
    scenarios = pd.DataFrame({"A.spot_scale": scales})
    job = book(calls().iloc[:1]) | {"risk": {"scenarios": scenarios, "confidence": [0.9]}}
    totals = sdmc.run(job).totals.to_pandas().set_index("output")["estimate"]
    assert totals["var"] == near(black_scholes(100) - black_scholes(100, spot=82))
