"""Each call gives what its command gives."""

import json
import logging
import os
import re
import shutil
import socket
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import tomllib
from desk import (
    BINARY,
    EXAMPLES,
    ROOT,
    black_scholes,
    book,
    calls,
    command,
    estimates,
    example_payoffs,
    near,
    refusal,
    run_command,
    single,
)

import sdmc

FIGURES = ["point", "output", "estimate", "std_error", "ci_low", "ci_high", "warning"]


@pytest.fixture
def night():
    """The example's files on few paths, and the same job as a dict."""
    for file in [*EXAMPLES.glob("night-*"), EXAMPLES / "payoffs.py"]:
        shutil.copy(file, ".")
    text = (EXAMPLES / "night.toml").read_text().split("[sweep.grid]")[0]
    text += "[sweep.grid]\nspot.scale = [0.9, 1]\n[database]\npaths = 1024\n"
    Path("night.toml").write_text(text)
    return tomllib.loads(text)


def read_with_pandas(name):
    dated = {"parse_dates": ["date"], "index_col": "date"} if "trades" not in name else {}
    return pd.read_csv(name, **dated)


@pytest.mark.filterwarnings("ignore::sdmc.JobWarning")
def test_a_book_of_frames_and_functions_has_the_bits_and_the_store_of_its_files(night, caplog):
    rows, totals = run_command("night.toml"), pq.read_table("night.totals.parquet")
    names = {key: night["market"][key] for key in ("rate", "closes", "holidays")}
    caplog.set_level(logging.INFO, "sdmc")
    for read, store in [
        (read_with_pandas, "sdmc-store"),
        (lambda name: pl.scan_csv(name, try_parse_dates=True), "other-store"),
    ]:
        caplog.clear()
        night["market"] |= {key: read(name) for key, name in names.items()}
        night["book"] |= {"trades": read("night-trades.csv"), "payoffs": example_payoffs()}
        results = sdmc.run(night, store)
        assert results.rows.select(["trade_id", *FIGURES]) == rows.select(["trade_id", *FIGURES])
        assert results.totals == totals
        reused = re.search(r"price: \d+ tasks? reused", caplog.text)
        assert bool(reused) == (store == "other-store")


def test_a_path_gives_the_commands_table_and_summary():
    Path("job").mkdir()
    Path("job/-a b.toml").write_text(
        "model = { kind = 'black-scholes', spot = 100, vol = 0.2, rate = 0.05 }\n"
        "product = { kind = 'european', side = 'call', strike = 1, maturity = 1 }\n"
        "database.paths = 4096\nsweep.scenarios = 'strikes.csv'\n"
    )
    Path("job/strikes.csv").write_text("strike\n90\n110\n")
    results = sdmc.run(Path("job/-a b.toml"))
    assert sorted(os.listdir()) == ["job", "sdmc-store"]
    assert results.rows == run_command("job/-a b.toml") and results.totals is None
    assert json.loads(results.rows.schema.metadata[b"sdmc.job"])
    assert command("run", "job/-a b.toml").stdout.startswith(f"{results}\n\nWrote 2 rows")
    os.chdir("job")
    assert sdmc.run("-a b.toml").rows == results.rows


def test_pandas_polars_duckdb_and_arrow_take_the_tables():
    results = sdmc.run(book())
    totals, prices = results.totals, near([black_scholes(100), black_scholes(110)])
    assert list(results.rows.to_pandas()["estimate"]) == prices
    assert list(pl.DataFrame(results.rows)["estimate"]) == prices
    assert pa.table(results.rows)["estimate"].to_pylist() == prices
    assert duckdb.from_arrow(totals).select("estimate").fetchall() == [
        (near(black_scholes(100) + black_scholes(110)),)
    ]


def test_threads_workers_and_calls_side_by_side_change_no_bit():
    job = single(kind="asian", side="call", strike=100, fixings=4)
    ways = [{"threads": 1}, {"threads": 3}, {"workers": 2}]
    with ThreadPoolExecutor() as pool:
        runs = [pool.submit(sdmc.run, job, f"store-{at}", **way) for at, way in enumerate(ways)]
    assert runs[0].result().rows == runs[1].result().rows == runs[2].result().rows


def test_frames_travel_to_a_coordinator():
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    roles = [
        ["coordinator", "--listen", address, "--store", "far"],
        ["worker", "--coordinator", f"http://{address}"],
    ]
    cluster = [subprocess.Popen([BINARY, *role], stderr=subprocess.DEVNULL) for role in roles]
    try:
        results = sdmc.run(book(), coordinator=f"http://{address}")
    finally:
        for process in cluster:
            process.kill()
            process.wait()
    assert not Path("sdmc-store").exists()
    assert results.totals == sdmc.run(book()).totals


def test_the_commands_variable_names_the_store_but_no_file(monkeypatch):
    for name, value in {
        "STORE": "ours",
        "OUT": "a.csv",
        "TOTALS": "b.csv",
        "REPORT": "c.html",
    }.items():
        monkeypatch.setenv(f"SDMC_{name}", value)
    assert estimates(single()) == [near(black_scholes(100))]
    assert os.listdir() == ["ours"]


def test_check_counts_the_work_and_does_none():
    job = single() | {"sweep": {"outputs": ["price", "vega"], "grid": {"vol": [0.1, 0.2, 0.3]}}}
    plan = sdmc.check(job)
    assert (plan.points, plan.rows, os.listdir()) == (3, 6, [])
    assert "points     3: 3 vol" in repr(plan) and f"tasks      {plan.tasks}:" in repr(plan)
    assert sdmc.check(book()).rows == 2


def test_calibrate_gives_the_commands_json():
    job = tomllib.loads((EXAMPLES / "quotes.toml").read_text())
    vols = pd.read_csv(EXAMPLES / "quotes-vols.csv", index_col=0)
    job["market"]["assets"]["INDEX"]["implied_vols"] = vols
    fits = sdmc.calibrate({"market": job["market"]})
    assert fits == json.loads(command("calibrate", EXAMPLES / "quotes.toml", "--json").stdout)
    assert "<td>INDEX</td><td>local-vol</td><td>50</td>" in fits._repr_html_()


def test_a_poor_fit_is_a_warning():
    vols = pd.DataFrame({"expiry": 1, "strike": [80, 90, 100, 110], "vol": [0.2, 0.3, 0.2, 0.3]})
    with pytest.warns(sdmc.JobWarning, match="heston model of A fits its implied vols poorly"):
        sdmc.calibrate(book(assets={"A": {"model": "heston", "spot": 100, "implied_vols": vols}}))


def test_the_report_is_the_same_page_by_either_call():
    page = sdmc.report(book(), "alone.html")
    sdmc.run(book(), report=Path("with.html"))
    assert Path("alone.html").read_text() == Path("with.html").read_text() == page.html
    assert "2 trades as of 2026-12-21" in page.html
    assert page._repr_html_().count("<") == 2


def test_each_warning_is_raised_once_at_the_callers_line():
    job = book(calls(maturity="2026-01-05"))
    job["market"]["assets"]["A"]["vol"] = 20
    job["book"]["trades"].loc[1, "maturity"] = "2026-12-22"
    job["sweep"] = {"grid": {"spot": {"scale": [0.9, 1, 1.1]}}}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        results = sdmc.run(job)
    cells = results.rows["warning"].drop_null().to_pylist()
    texts = {text for cell in cells for text in cell.split(" | ")}
    assert len(texts) > 1
    assert sorted(str(each.message).rpartition(" (on ")[0] for each in caught) == sorted(texts)
    assert {(each.category, each.filename) for each in caught} == {(sdmc.JobWarning, __file__)}
    assert "the trade has matured, and is worth 0 (on 3 rows of x)" in results.warnings


def test_a_warning_that_only_totals_have_is_raised_too():
    days = pd.bdate_range(end="2026-12-21", periods=300)
    closes = pd.DataFrame({"A": [99, 100] * 150, "B": [50, 51, 50] * 100}, days)
    job = book(closes=closes) | {
        "risk": {"scenarios": "monte-carlo", "count": 100, "confidence": [0.99]}
    }
    with pytest.warns(sdmc.JobWarning, match=r"raise `count` \(on 2 rows of the totals\)"):
        sdmc.run(job)


@pytest.mark.parametrize("call", [sdmc.run, sdmc.check])
def test_a_doubt_about_the_input_is_one_warning(call, capfd):
    job = single()
    job["model"]["rate"] = 4
    with pytest.warns(sdmc.JobWarning) as caught:
        call(job)
    assert sum("`rate`" in str(each.message) for each in caught) == 1
    assert capfd.readouterr() == ("", "")


@pytest.mark.filterwarnings("ignore::sdmc.JobWarning")
def test_a_notebook_shows_both_ends_of_the_tables_with_users_text_escaped():
    job = book(calls(**{"trade_id": ["<script>", "y"], "<b>": "R&D"}))
    job["sweep"] = {"grid": {"spot": {"scale": {"from": 0.5, "to": 1.5, "points": 101}}}}
    page = sdmc.run(job)._repr_html_()
    assert "<script>" not in page and "<b>" not in page
    for text in ["&lt;script&gt;", "&lt;b&gt;", "R&amp;D", "rows: 202 ×", "<td>1.5</td>"]:
        assert text in page
    assert page.count("<tr>") == 2 * (1 + 5 + 1 + 5)


def test_a_failure_that_is_not_the_jobs_is_no_value_error(monkeypatch):
    assert "--threads" in refusal(single(), threads=0)
    sdmc.run(single())
    (results,) = Path("sdmc-store").glob("sweeps/*/results*.parquet")
    results.unlink()
    with pytest.raises(sdmc.RunError, match="results"):
        sdmc.run(single())
    monkeypatch.setenv("SDMC_BINARY", "./absent")
    with pytest.raises(sdmc.RunError, match="SDMC_BINARY"):
        sdmc.run(single())


def python(*words):
    return subprocess.check_output([sys.executable, *words], text=True)


def test_only_the_libraries_that_a_call_needs_are_loaded():
    loaded = "print(*{'numpy', 'pandas', 'polars', 'pyarrow', 'IPython'} & {*sys.modules})"
    assert python("-c", f"import sys, sdmc; sdmc.check({single()}); {loaded}") == "\n"
    assert "pandas" not in python("-c", f"import sys, sdmc; sdmc.run({single()}); {loaded}")


def test_the_module_runs_as_the_command():
    assert python("-m", "sdmc", "example", "asian") == (EXAMPLES / "asian.toml").read_text()


@pytest.mark.filterwarnings("ignore::sdmc.JobWarning")
@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_documented_lines_run(page):
    blocks = re.findall(r"(?ms)^```python\n(.*?)^```", (ROOT / page).read_text())
    if page == "README.md":
        notebook = json.loads((EXAMPLES / "desk.ipynb").read_text())
        source = "".join("".join(cell["source"]) + "\n" for cell in notebook["cells"])
        assert blocks and set("".join(blocks).splitlines()) <= set(source.splitlines())
    else:
        Path("page.py").write_text("\n".join(blocks))
        assert "Traceback" not in python("-W", "error", "page.py")
        assert "3 trades" in Path("book.html").read_text()
