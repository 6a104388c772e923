"""The module runs the command of its own installation, in the layouts that pip makes."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from desk import ROOT

OURS = "#!/bin/sh\necho ours\n"


def program(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text)
    Path(path).chmod(0o755)


def started(site, recorded):
    """What `python -m sdmc` prints from a folder of packages, with another version on the path."""
    shutil.copytree(ROOT / "python/sdmc", f"{site}/sdmc")
    Path(site, "sdmc-1.dist-info").mkdir()
    Path(site, "sdmc-1.dist-info/RECORD").write_text(f"{recorded},,{len(OURS)}\nsdmc/py.typed,,0\n")
    program("bin/sdmc", "#!/bin/sh\necho another version\n")
    variables = {"PYTHONPATH": site, "PATH": os.path.abspath("bin")}
    command = [sys.executable, "-m", "sdmc"]
    done = subprocess.run(command, env=variables, capture_output=True, text=True, check=False)
    return done.stdout + done.stderr


@pytest.mark.parametrize(
    ("site", "recorded", "binary"),
    [
        ("env/lib/python3/site-packages", "../../../bin/sdmc", "env/bin/sdmc"),
        ("some/target", "../../bin/sdmc", "some/target/bin/sdmc"),
    ],
    ids=["prefix", "target"],
)
def test_the_installed_command_is_found(site, recorded, binary):
    program(binary, OURS)
    assert started(site, recorded) == "ours\n"


def test_another_version_is_not_taken_for_a_missing_command():
    assert started("some/target", "../../bin/sdmc").startswith("error: the sdmc command was not")
