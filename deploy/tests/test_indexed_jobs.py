"""What run_indexed.py does before it needs a cluster. test_kubernetes.py has the rest."""

import sys

import pytest
from support import BINARY, BOOK, BOOK_JOB, DEPLOY, attempt, pod_of, run, single_process

sys.path.insert(0, str(DEPLOY / "kubernetes"))
import run_indexed

FLAGS = ["--store=s3://b/s", "--out=s3://b/r.parquet", "--image=x", f"--sdmc={BINARY}"]


@pytest.mark.parametrize(
    "flag",
    ["--cpu=two", "--cpu=0", "--memory=1GB", "--out=s3://b/r.xlsx", "--deadline=0", "--date=May"],
)
def test_a_bad_flag_is_refused_before_anything_starts(flag):
    job = DEPLOY.parent / "examples/asian.toml"
    done = attempt(run_indexed.__file__, job, *FLAGS, "--render", flag)
    assert done.returncode == 2 and flag.split("=")[0] in done.stderr.split("error: ", 1)[1]


def test_a_book_too_large_for_a_config_map_goes_through_the_store(tmp_path, monkeypatch):
    (tmp_path / "job.toml").write_text(BOOK_JOB)
    (tmp_path / "book.csv").write_text(BOOK + ",\n" * 2_500_000)
    monkeypatch.setattr(sys, "argv", ["run_indexed.py", str(tmp_path / "job.toml"), *FLAGS])
    arguments = run_indexed.parse_arguments()
    arguments.store, arguments.out = f"{tmp_path}/store", "out.parquet"
    config_map, *jobs = run_indexed.render(arguments, "large")
    assert not config_map["binaryData"]

    (tmp_path / "book.csv").unlink()
    run(BINARY, *pod_of(jobs[-1])["containers"][0]["args"], cwd=tmp_path)
    expected = single_process(BOOK_JOB, tmp_path / "single")
    assert (tmp_path / "out.parquet").read_bytes() == expected
