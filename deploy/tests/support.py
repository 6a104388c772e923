"""What the deployment tests share."""

import os
import shutil
import subprocess
import time
from pathlib import Path

import yaml

DEPLOY = Path(__file__).resolve().parents[1]

# A static binary, as the image needs.
BINARY = Path(os.environ.get("SDMC_TEST_BINARY", DEPLOY.parent / "target/release/sdmc")).resolve()

SMALL_JOB = """
[model]
kind = "black-scholes"
spot = 50
vol = 0.2
rate = 0.05
[product]
kind = "asian"
side = "call"
strike = 50
maturity = 1
fixings = 8
[database]
paths = 20_011
chunk_paths = 1500
[sweep]
estimator = "structured"
samples = 1024
grid = { vol = { from = 0.1, to = 0.3, points = 21 }, strike = { from = 45, to = 55, points = 13 } }
"""

BOOK_JOB = SMALL_JOB + 'scenarios = "book.csv"\n'
BOOK = "id,rate\n007,0.04\n008,0.06\n"


def environment(**variables):
    """None of the caller's settings or credentials."""
    kept = {name: os.environ[name] for name in ("PATH", "HOME") if name in os.environ}
    return kept | {name: str(value) for name, value in variables.items()}


def attempt(*command, env=None, **options):
    words = [str(word) for word in command]
    options = {"capture_output": True, "text": True, "timeout": 600} | options
    return subprocess.run(words, env=env or environment(), check=False, **options)


def run(*command, **options):
    done = attempt(*command, **options)
    assert done.returncode == 0, f"{command}: {done.stderr}"
    return done.stdout


def until(what, probe, seconds=240):
    """Polls until `probe` finds something. The limit only ends a test that would hang."""
    deadline = time.monotonic() + seconds
    while not (found := probe()):
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(0.2)
    return found


def single_process(job, folder, book=BOOK):
    """The bytes that one process writes for a job's text, from an empty store, beside book.csv."""
    folder.mkdir()
    (folder / "job.toml").write_text(job)
    (folder / "book.csv").write_text(book)
    run(BINARY, "run", "job.toml", cwd=folder)
    return (folder / "job.parquet").read_bytes()


def night(folder):
    """A small version of the example book in a folder, and the bytes of its rows and its totals."""
    examples = DEPLOY.parent / "examples"
    for file in [*examples.glob("night-*"), examples / "payoffs.py"]:
        shutil.copy(file, folder)
    job = (examples / "night.toml").read_text() + "[database]\npaths = 2048\n"
    (folder / "job.toml").write_text(job)
    names = ["one.parquet", "one.totals.parquet"]
    run(
        BINARY,
        "run",
        "job.toml",
        "--store=one",
        "--out",
        names[0],
        "--totals",
        names[1],
        cwd=folder,
    )
    return job, [(folder / name).read_bytes() for name in names]


def kustomize(overlay):
    return run("kubectl", "kustomize", DEPLOY / "kubernetes" / overlay)


def by_name(text):
    return {(item["kind"], item["metadata"]["name"]): item for item in yaml.safe_load_all(text)}


def pod_of(manifest):
    spec = manifest["spec"]
    return spec.get("jobTemplate", manifest)["spec"]["template"]["spec"]
