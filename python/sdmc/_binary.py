"""Finds the command that came in this module's wheel."""

from __future__ import annotations

import csv
import os
import shutil
import sys
from pathlib import Path

from sdmc._errors import RunError


def find_binary() -> Path:
    """The program that `SDMC_BINARY` names, or else the one that was installed with the module.

    `PATH` is not searched, since another version may be on it.
    """
    if named := os.environ.get("SDMC_BINARY"):
        if found := shutil.which(named):
            return Path(found).absolute()
        raise RunError(f"SDMC_BINARY is {named}, which is not a program")

    site = Path(__file__).parents[1]
    # After an editable installation, the module is in its checkout and the record is not.
    found_in = (
        list(Path(folder).glob("sdmc-*.dist-info/RECORD")) for folder in [str(site), *sys.path]
    )
    for record in next(filter(None, found_in), ()):
        if binary := _recorded(record):
            return binary
    raise RunError(
        f"the sdmc command was not installed with the module in {site}\n"
        "  help: install the wheel again, or name the program in SDMC_BINARY. With `--target`,"
        " pip needs `--upgrade` to write to a folder `bin` that exists"
    )


def _recorded(record: Path) -> Path | None:
    """The program in an installer's list of files, if it is there."""
    site = record.parents[1]
    for file, _, size in filter(None, csv.reader(record.read_text(encoding="utf-8").splitlines())):
        if Path(file).name == "sdmc":
            # With `--target`, pip moves the file after it has recorded it. The recorded place may
            # then hold another installation's.
            for place in (site / "bin/sdmc", site / file):
                if place.is_file() and size in ("", str(place.stat().st_size)):
                    return place.resolve()
    return None
