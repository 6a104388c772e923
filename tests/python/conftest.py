"""The module's tests run the checkout's source with $SDMC_TEST_BINARY, each in an empty folder."""

import os
import tempfile

import pytest
from desk import BINARY, ROOT


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    """The folder of temporary files, which every call must leave empty."""
    for name in [name for name in os.environ if name.startswith("SDMC_")]:
        monkeypatch.delenv(name)
    work, scratch = tmp_path / "work", tmp_path / "scratch"
    work.mkdir()
    scratch.mkdir()
    monkeypatch.chdir(work)
    monkeypatch.setenv("SDMC_BINARY", str(BINARY))
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "python"))
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    yield scratch
    assert not list(scratch.glob("sdmc-*"))
