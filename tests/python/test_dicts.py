"""A dict means what its TOML would, and its errors name its keys."""

import copy
import datetime
import decimal
import enum
import types
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import tomllib
from desk import EXAMPLES, black_scholes, book, calls, estimates, near, refusal, single

import sdmc


@pytest.mark.parametrize(
    "strikes",
    [
        (90, 110),
        {110, 90},
        range(90, 111, 20),
        np.array([90, 110], np.uint8),
        [np.float64(90), decimal.Decimal(110)],
        pd.Series([90.0, 110.0], index=[7, 3]),
        pd.Index([90, 110]),
        pl.Series([90, 110]),
        pa.chunked_array([[90], [110]]),
    ],
    ids=lambda strikes: type(strikes).__name__,
)
def test_any_sequence_is_a_list(strikes):
    prices = estimates(single() | {"sweep": {"grid": {"strike": strikes}}})
    assert sorted(prices) == near([black_scholes(110), black_scholes(90)])


def test_other_types_of_number_and_text_have_the_plain_ones_bits():
    side = enum.Enum("Side", {"CALL": "call"})
    job = single(side=side.CALL, strike=np.array(100.0), weights=None, payoffs=[])
    job["model"] |= {
        "vol": np.float32(0.2),
        "spot": np.int64(100),
        "kind": np.str_("black-scholes"),
    }
    job["sweep"] = types.MappingProxyType({"known_means": np.True_, "scenarios": None})
    before = copy.copy(job["model"])
    assert estimates(job) == estimates(single() | {"sweep": {"known_means": True}})
    assert job["model"] == before


@pytest.mark.parametrize(
    "date",
    [
        "2026-12-21",
        datetime.datetime(
            2026, 12, 21, 23, 59, tzinfo=datetime.timezone(-datetime.timedelta(hours=5))
        ),
        pd.Timestamp("2026-12-21", tz="Asia/Tokyo"),
        np.datetime64("2026-12-21T10:00:00.000000001"),
    ],
    ids=lambda date: type(date).__name__,
)
def test_a_time_is_the_date_on_its_own_clock(date):
    assert estimates(book(date=date)) == near([black_scholes(100), black_scholes(110)])


@pytest.mark.parametrize("name", ["BRK.B", "EUR/USD", "a\"b'c\\d", "日経", 7203])
def test_a_key_may_hold_any_text(name):
    vols = pd.DataFrame({"expiry": [1], "strike": [100], "vol": [0.2]})
    job = book(calls(asset=name), assets={name: {"spot": 100, "implied_vols": vols}})
    job["sweep"] = {"grid": {f"{name}.spot": {"scale": [1.1]}}}
    assert estimates(job)[0] == near(black_scholes(100, spot=110))


def test_the_last_axis_of_a_grid_varies_fastest_whatever_its_form():
    grid = {"vol": {"from": 0.1, "to": 0.2, "points": 2}, "strike": [90, 110]}
    rows = sdmc.run(single() | {"sweep": {"grid": grid}}).rows
    assert rows["strike"].to_pylist() == [90, 110, 90, 110]


@pytest.mark.parametrize("file", sorted(EXAMPLES.rglob("*.toml")), ids=lambda file: file.stem)
def test_each_example_is_the_same_job_as_a_dict(file, monkeypatch):
    monkeypatch.chdir(file.parent)
    with warnings.catch_warnings(action="ignore", category=sdmc.JobWarning):
        plans = [sdmc.check(job) for job in (file, tomllib.loads(file.read_text()))]
    assert len({plan.description.partition(" is valid.")[2] for plan in plans}) == 1


def test_a_list_of_dicts_is_a_list_of_tables():
    job = book()
    job["market"]["assets"]["A"]["dividends"] = [
        {"date": pd.Timestamp("2027-03-01"), "proportion": 0.1}
    ]
    assert estimates(job)[0] == near(black_scholes(100, spot=90))
    job["market"]["assets"]["A"]["dividends"].append({"date": "2027-06-01", "csah": 1})
    assert refusal(job).startswith("job['market']['assets']['A']['dividends'][1]['csah']: unknown")


def test_files_are_found_from_the_working_folder_beside_frames():
    calls().iloc[:1].to_csv("../first.csv", index=False)
    calls(trade_id=["z", "w"]).to_parquet("last.parquet")
    rows = sdmc.run(book(["../first.csv", calls().iloc[1:], Path("last.parquet")])).rows
    assert rows["trade_id"].to_pylist() == ["x", "y", "z", "w"]
    assert "relative to the working folder" in refusal(book("absent.csv"))


def test_a_job_of_a_hundred_thousand_values_is_within_the_limit():
    grid = {"strike": np.linspace(50, 150, 100_000)}
    assert sdmc.check(single() | {"sweep": {"grid": grid}}).points == 100_000


def test_an_error_has_the_key_and_the_commands_words():
    assert issubclass(sdmc.JobError, ValueError)
    problem, remedy = refusal(single(stirke=1)).split("\n")
    assert problem == "job['product']['stirke']: unknown key `product.stirke`"
    assert remedy.startswith("  help: did you mean `strike`?")


@pytest.mark.parametrize(
    ("job", "start"),
    [
        ({}, "job: `model` is missing"),
        ([], "job: it is of type list"),
        ("absent.toml", "cannot read the job file absent.toml"),
        (single(strike=float("nan")), "job['product']['strike']: `product.strike` is NaN"),
        (single(kind=single), "job['product']['kind']: a job cannot hold a value of type function"),
        (single(strike=1j), "job['product']['strike']: a job cannot hold a value of type complex"),
        (single(strike=np.timedelta64(3, "D")), "job['product']['strike']: a job cannot hold"),
        (
            single(strike=calls()),
            "job['product']['strike']: `product.strike` must be a number, but is a data frame",
        ),
        (single(side="\ud800"), "job: it has text with '\\ud800'"),
        (single() | {"sweep": {"outputs": ["price", "delt"]}}, "job['sweep']['outputs'][1]: "),
        (
            single() | {"sweep": {"outputs": ["price", None]}},
            "job['sweep']['outputs'][1]: it has no",
        ),
        (single() | {"sweep": {"grid": {"a.b": [1]}}}, "job['sweep']['grid']['a.b']: "),
    ],
)
def test_bad_input_is_refused_at_its_key(job, start):
    assert refusal(job).startswith(start)


def test_a_dict_that_holds_itself_is_refused():
    job = single()
    job["sweep"] = job
    assert "nested too deeply" in refusal(job)
