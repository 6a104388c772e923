"""Small jobs, and the command to compare the module with."""

import datetime
import math
import os
import runpy
import subprocess
from pathlib import Path
from statistics import NormalDist

import pandas as pd
import pyarrow.parquet as pq
import pytest

import sdmc

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "examples"
BINARY = Path(os.environ.get("SDMC_TEST_BINARY", ROOT / "target/release/sdmc")).resolve()
TODAY = datetime.date(2026, 12, 21)
IN_A_YEAR = datetime.date(2027, 12, 21)


def single(**product):
    call = {"kind": "european", "side": "call", "strike": 100}
    return {
        "model": {"kind": "black-scholes", "spot": 100, "vol": 0.2, "rate": 0.05},
        "product": {**({} if "kind" in product else call), "maturity": 1, **product},
        "database": {"paths": 65536},
    }


def calls(**columns):
    terms = {"kind": "european", "asset": "A", "side": "call", "maturity": IN_A_YEAR}
    return pd.DataFrame({"trade_id": ["x", "y"], "strike": [100, 110], **terms, **columns})


def book(trades=None, **market):
    assets = {"A": {"spot": 100, "vol": 0.2}, "B": {"spot": 50, "vol": 0.3}}
    return {
        "market": {"date": TODAY, "rate": 0.05, "assets": assets, **market},
        "book": {"trades": calls() if trades is None else trades},
        "database": {"paths": 16384},
    }


def black_scholes(strike, spot=100, vol=0.2, rate=0.05):
    """A call of one year."""
    high, normal = (math.log(spot / strike) + rate) / vol + vol / 2, NormalDist().cdf
    return spot * normal(high) - strike * math.exp(-rate) * normal(high - vol)


def near(prices):
    """Several errors of these jobs' estimates, and a quarter of what a day adds to a call."""
    return pytest.approx(prices, abs=0.004)


def example_payoffs():
    names = runpy.run_path(str(EXAMPLES / "payoffs.py"))
    return [
        names[kind]
        for kind in ("autocallable", "worst_of_autocallable", "cliquet", "variance_swap")
    ]


def command(*words):
    return subprocess.run([BINARY, *words], check=True, capture_output=True, text=True)


def run_command(job, store="other-store"):
    """The rows that the command writes for a job file."""
    command("run", job, "--store", store, "--out", "rows.parquet")
    return pq.read_table("rows.parquet")


def estimates(job):
    return sdmc.run(job).rows["estimate"].to_pylist()


def refusal(job, call=sdmc.run, **options):
    """The message of a job's error, which names nothing temporary."""
    with pytest.raises(sdmc.JobError) as caught:
        call(job, **options)
    message = str(caught.value)
    assert "sdmc-" not in message and "temporary" not in message and "Python job" not in message
    return message
