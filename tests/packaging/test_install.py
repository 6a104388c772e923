"""The program installs outside the checkout, and runs its first example there.

SDMC_TEST_PROFILE=dev builds with the development profile. Builds go to CARGO_TARGET_DIR, or to the
checkout's own target folder, and reuse what is there.
"""

import os
import subprocess
import sys
from pathlib import Path

import pyarrow.parquet
import pytest

ROOT = Path(__file__).resolve().parents[2]
PROFILE = os.environ.get("SDMC_TEST_PROFILE", "release")
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).resolve()
BUILD_FLAGS = ["--profile", PROFILE, "--target-dir", TARGET]


def run(*command, **options):
    subprocess.run(command, check=True, **options)


def assert_first_example_runs(programs, folder):
    folder.mkdir()
    line = "sdmc example asian > job.toml && sdmc run job.toml"
    assert line in (ROOT / "docs/install.md").read_text()
    run("/bin/sh", "-c", line, cwd=folder, env={"PATH": str(programs)})
    rows = pyarrow.parquet.read_table(folder / "job.parquet").to_pylist()
    assert len(rows) == 21 * 5 * 11 * 6
    nominal = {"vol": 0.2, "rate": 0.05, "strike": 50, "output": "price"}
    (price,) = (row["estimate"] for row in rows if nominal.items() <= row.items())
    # Levy's lognormal approximation of this option gives 2.928, and is known to be a little high.
    assert price == pytest.approx(2.928, abs=0.015)


def test_cargo_installs_the_last_commit_from_a_git_url(tmp_path):
    head = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=ROOT, text=True).strip()
    source = ["--git", ROOT.as_uri(), "--rev", head, "sdmc"]
    run("cargo", "install", "--locked", *source, "--root", tmp_path, *BUILD_FLAGS, cwd=tmp_path)
    assert_first_example_runs(tmp_path / "bin", tmp_path / "work")


def test_pip_installs_the_binary_from_a_wheel(tmp_path):
    run("maturin", "build", "--out", tmp_path, *BUILD_FLAGS, cwd=ROOT)
    (wheel,) = tmp_path.glob("sdmc-*-py3-none-*.whl")
    run(sys.executable, "-m", "venv", tmp_path / "venv")
    run(tmp_path / "venv/bin/pip", "install", "--no-index", wheel)
    assert_first_example_runs(tmp_path / "venv/bin", tmp_path / "work")
