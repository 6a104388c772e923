"""Runs every shell and Python block of docs/results.md, in order, with $SDMC_TEST_BINARY."""

import csv
import math
import os
import re
import subprocess
from collections import defaultdict
from pathlib import Path
from types import SimpleNamespace

import pytest

ROOT = Path(__file__).resolve().parents[2]
BINARY = Path(os.environ.get("SDMC_TEST_BINARY", ROOT / "target/release/sdmc")).resolve()


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    """The names that the page defines, and the rows of its CSV file."""
    programs, folder = tmp_path_factory.mktemp("bin"), tmp_path_factory.mktemp("work")
    (programs / "sdmc").symlink_to(BINARY)
    text = (ROOT / "docs/results.md").read_text()
    names = {}
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for language, lines in re.findall(r"(?ms)^```(sh|python)\n(.*?)^```", text):
            if language == "sh":
                subprocess.run(["/bin/sh", "-ec", lines], check=True, env={"PATH": str(programs)})
            else:
                exec(lines, names)  # noqa: S102 - running the page's own lines is the test
    with open(folder / "results.csv", encoding="utf-8", newline="") as file:
        return SimpleNamespace(**names, rows=list(csv.DictReader(file)), folder=folder)


def test_pandas_gives_a_column_for_each_output(page):
    assert page.table.shape == (12 * 5 * 3, 3)
    for row in page.rows:
        place = (row["trade_id"], float(row["spot_scale"]), float(row["vol_shift"]))
        assert page.table.loc[place, row["output"]] == float(row["estimate"])


def test_pandas_reads_the_same_numbers_and_ids_from_csv(page):
    numbers = page.results.select_dtypes("number").columns
    assert page.from_csv[numbers].equals(page.results[numbers])
    assert page.from_csv["trade_id"][0] == page.results["trade_id"][0] == "007"


def test_duckdb_finds_the_range_of_each_trades_price(page):
    prices = defaultdict(list)
    for row in page.rows:
        if row["output"] == "price":
            prices[row["trade_id"]].append(float(row["estimate"]))
    assert page.ranges == sorted((trade, min(own), max(own)) for trade, own in prices.items())


def test_duckdb_unnests_paths_whose_spots_give_their_payoffs(page):
    assert len(page.fixings) == 100 * 12
    for (_, payoff), path in page.fixings.groupby(["path_id", "payoff"]):
        assert payoff == pytest.approx(math.exp(-0.04) * (path["spot"].mean() - 100))


def test_the_report_is_drawn(page):
    assert "180 points" in (page.folder / "book.html").read_text(encoding="utf-8")
