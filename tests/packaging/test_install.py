"""The command and the module install outside the checkout, and run the first example there.

SDMC_TEST_PROFILE=dev builds with the development profile. Builds go to CARGO_TARGET_DIR, or to the
checkout's own target folder, and reuse what is there.
"""

import os
import shlex
import subprocess
import sys
from pathlib import Path

import pyarrow.parquet
import pytest

ROOT = Path(__file__).resolve().parents[2]
PROFILE = os.environ.get("SDMC_TEST_PROFILE", "release")
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).resolve()
BUILD_FLAGS = ["--profile", PROFILE, "--target-dir", TARGET]

SAME_ROWS = """
import pathlib, tomllib, pyarrow.parquet, sdmc
job = tomllib.loads(pathlib.Path("job.toml").read_text())
assert sdmc.run(job).rows == sdmc.run("job.toml").rows == pyarrow.parquet.read_table("job.parquet")
print(sdmc.__file__, sdmc.__version__)
"""


def last_commit():
    return subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=ROOT, text=True).strip()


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
    source = ["--git", ROOT.as_uri(), "--rev", last_commit(), "sdmc"]
    # Cargo takes a git checkout for unchanged, and would install another commit's build.
    flags = ["--profile", PROFILE, "--target-dir", TARGET / f"git-{last_commit()}"]
    run("cargo", "install", "--locked", *source, "--root", tmp_path, *flags, cwd=tmp_path)
    assert_first_example_runs(tmp_path / "bin", tmp_path / "work")


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    run("maturin", "build", "--out", folder, *BUILD_FLAGS, cwd=ROOT)
    (file,) = folder.glob("sdmc-*-py3-none-*.whl")
    return file


@pytest.fixture(params=["wheel", "git"])
def requirement(request):
    if request.param == "wheel":
        return request.getfixturevalue("wheel")
    return f"git+{ROOT.as_uri()}@{last_commit()}"


@pytest.fixture(scope="module")
def caches(tmp_path_factory):
    """pip keeps the wheel that it builds of a commit, so a git URL is built once for all places."""
    flags = shlex.join(map(str, BUILD_FLAGS))
    return {"PIP_CACHE_DIR": str(tmp_path_factory.mktemp("pip")), "MATURIN_PEP517_ARGS": flags}


@pytest.mark.parametrize("place", ["venv", "user", "target"])
def test_pip_installs_the_command_and_the_module(requirement, place, caches, tmp_path):
    # Only an environment that sees the system's packages allows `--user`.
    seeing = ["--system-site-packages"] if place == "user" else []
    run(sys.executable, "-m", "venv", *seeing, tmp_path / "venv")
    python, home = tmp_path / "venv/bin/python", tmp_path / place
    flags, variables = {
        "venv": ([], {}),
        "user": (["--user"], {"PYTHONUSERBASE": str(home)}),
        "target": (["--target", home], {"PYTHONPATH": str(home)}),
    }[place]
    building = {**os.environ, **caches, **variables}
    run(python, "-m", "pip", "install", *flags, requirement, cwd=tmp_path, env=building)
    assert_first_example_runs(home / "bin", tmp_path / "work")

    # With no path, the module can only have found its own command.
    alone = {"cwd": tmp_path / "work", "env": {"PATH": "", **variables}, "text": True}
    module, version = subprocess.check_output([python, "-c", SAME_ROWS], **alone).split()
    assert Path(module).is_relative_to(home) and Path(module).with_name("py.typed").exists()
    assert subprocess.check_output([python, "-m", "sdmc", "-V"], **alone) == f"sdmc {version}\n"
