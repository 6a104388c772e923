#!/usr/bin/env python3
"""Submit an sdmc job to Slurm: an array for each stage, each waiting for the one before.

Options after `--` go to sbatch, as in `-- --partition=risk --time=30`. The last Slurm job copies
the results out, and its id is printed. After a failure, submit again: committed tasks are not
repeated. The nodes must see sdmc, the store and the current folder at the same paths as here.
"""

from __future__ import annotations

import argparse
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from datetime import datetime, timezone
from pathlib import Path


def parse_arguments() -> tuple[argparse.Namespace, list[str]]:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job", type=Path, help="the job file")
    parser.add_argument("--store", default="sdmc-store", help="a shared folder, or a URL")
    parser.add_argument("--out", help="the result file [default: the job's stem with .parquet]")
    parser.add_argument("--totals", help="a book's totals [default: as for `sdmc run`]")
    parser.add_argument("--array-size", type=int, default=200, help="the most tasks in an array")
    parser.add_argument("--cpus", type=int, default=1, help="for each array task")
    parser.add_argument("--logs", type=Path, default=Path("sdmc-logs"), help="a shared folder")
    parser.add_argument(
        "--date",
        default=os.environ.get("SDMC_DATE") or datetime.now(timezone.utc).date().isoformat(),
        help="what {date} stands for [default: SDMC_DATE, or today in UTC]",
    )
    parser.add_argument("--sdmc", default="sdmc", help="the binary")
    words = sys.argv[1:]
    cut = words.index("--") if "--" in words else len(words)
    arguments = parser.parse_args(words[:cut])
    if min(arguments.array_size, arguments.cpus) < 1:
        parser.error("--array-size and --cpus must be at least 1")
    binary = shutil.which(arguments.sdmc)
    if binary is None:
        parser.error(f"cannot find {arguments.sdmc}; give its path with --sdmc")
    arguments.sdmc = str(Path(binary).absolute())
    arguments.out = arguments.out or f"{arguments.job.stem}.parquet"
    files = {"--out": arguments.out, "--totals": arguments.totals}
    arguments.files = [f"{flag}={name}" for flag, name in files.items() if name]
    for flag, name in files.items():
        folder = Path((name or "").replace("{date}", arguments.date)).parent
        if name and "://" not in name and not folder.is_dir():
            parser.error(f"the folder of {name} does not exist")
        if name and not name.lower().endswith((".parquet", ".csv")):
            parser.error(f"{flag} must end in .parquet or .csv")
    return arguments, words[cut + 1 :]


def output(command: list[str], given: str = "") -> str:
    return subprocess.run(
        command, input=given, stdout=subprocess.PIPE, text=True, check=True
    ).stdout


def site_array_size() -> int:
    found = re.search(
        r"^MaxArraySize\s*=\s*(\d+)", output(["scontrol", "show", "config"]), re.MULTILINE
    )
    return max(1, int(found[1])) if found else 1001


def sbatch(name: str, command: list[str], options: list[str], after: list[str]) -> str:
    """Submits one Slurm job to follow the last of `after`, and returns its id."""
    # A task may be run twice or cut short at any point, so requeueing is always safe.
    fixed = ["--parsable", f"--job-name=sdmc-{name}", "--requeue", "--open-mode=append"]
    if after:
        fixed += [f"--dependency=afterok:{after[-1]}", "--kill-on-invalid-dep=yes"]
    script = f"#!/bin/sh\nexec {shlex.join(command)}\n"
    return output(["sbatch", *options, *fixed], script).strip().split(";")[0]


def main() -> None:
    arguments, sbatch_options = parse_arguments()
    sdmc, store = arguments.sdmc, f"--store={arguments.store}"
    # The last job may start after midnight.
    date = f"--date={arguments.date}"
    most = min(arguments.array_size, site_array_size())

    # Tasks may start hours from now, so they read a snapshot that later edits cannot change.
    arguments.logs.mkdir(parents=True, exist_ok=True)
    folder = Path(tempfile.mkdtemp(prefix=f"{arguments.job.stem}-", dir=arguments.logs)).absolute()
    job = folder / "job"
    try:
        flags = [store, date, f"--snapshot={job}", "--pending", "--json"]
        plan = json.loads(output([sdmc, "plan", str(arguments.job), *flags]))
    except BaseException:
        shutil.rmtree(folder)
        raise
    common = [str(job), store, f"--threads={arguments.cpus}"]
    options = [f"--cpus-per-task={arguments.cpus}", *sbatch_options]
    logs = "--output=" + str(folder).replace("%", "%%")

    submitted: list[str] = []
    try:
        for stage in plan["stages"]:
            name, slices = stage["name"], min(stage["tasks"], most)
            command = [sdmc, "task", *common, f"--stage={name}", f"--slices={slices}"]
            array = [f"--array=0-{slices - 1}", f"{logs}/{name}-%a.log"]
            submitted.append(sbatch(name, command, options + array, submitted))
            print(f"{name}: job {submitted[-1]}, an array of {slices}", file=sys.stderr)
        command = [sdmc, "run", *common, date, *arguments.files]
        submitted.append(sbatch("results", command, [*options, f"{logs}/results.log"], submitted))
    except BaseException:
        # Half a chain would spend the allocation and write no results.
        if submitted:
            subprocess.run(["scancel", *submitted], check=False)
        raise
    print(f"logs are in {folder}", file=sys.stderr)
    print(submitted[-1])


if __name__ == "__main__":
    try:
        main()
    except subprocess.CalledProcessError as error:
        print(f"error: `{shlex.join(error.cmd[:2])}` failed", file=sys.stderr)
        sys.exit(2 if error.returncode == 2 else 1)
    except OSError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(1)
