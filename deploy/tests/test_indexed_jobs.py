"""run_indexed.py, with Docker in the place of a cluster's Job controller."""

import argparse
import json
import sys

import pytest
from containers import docker, logs
from support import BINARY, BOOK, BOOK_JOB, DEPLOY, night, pod_of, run, single_process

sys.path.insert(0, str(DEPLOY / "kubernetes"))
import run_indexed

OUT = "s3://sdmc/indexed.parquet"


class Controller:
    """Stands in for `kubectl`: it runs a Job's pods when the Job is first asked about."""

    def __init__(self, site, skipped=None):
        self.site, self.skipped, self.jobs = site, skipped, {}

    def __call__(self, namespace, verb, *words, given=None, tries=None):
        if verb == "apply" and given["kind"] == "ConfigMap":
            self.site.add_config_map(given)
        elif verb == "apply":
            self.jobs[given["metadata"]["name"]] = given
        elif verb == "get":
            return json.dumps({"status": {"conditions": [self.run(words[1])]}})
        return ""

    def run(self, name):
        spec, pod = self.jobs[name]["spec"], pod_of(self.jobs[name])
        indices = [] if name.endswith(f"-{self.skipped}") else range(spec["completions"])
        pods = [self.site.start_pod("task", pod, JOB_COMPLETION_INDEX=index) for index in indices]
        statuses = {int(docker("wait", pod)) for pod in pods} - {0}
        if not statuses:
            return {"type": "Complete", "status": "True"}
        ignore, fail = spec["podFailurePolicy"]["rules"]
        assert ignore["action"] == "Ignore" and fail["action"] == "FailJob"
        assert statuses <= set(fail["onExitCodes"]["values"])
        return {"type": "Failed", "status": "True", "message": f"exit codes {statuses}"}


def run_script(controller, monkeypatch, folder, job=BOOK_JOB):
    (folder / "job.toml").write_text(job)
    (folder / "book.csv").write_text(BOOK)
    flags = ["--store=s3://sdmc/store", f"--out={OUT}", "--image=x", f"--sdmc={BINARY}", "--pods=3"]
    monkeypatch.setattr(sys, "argv", ["run_indexed.py", str(folder / "job.toml"), *flags])
    monkeypatch.setattr(run_indexed, "kubectl", controller)
    run_indexed.main()


def test_the_jobs_pods_give_the_bytes_of_one_process(site, monkeypatch, tmp_path):
    controller = Controller(site)
    run_script(controller, monkeypatch, tmp_path)
    assert [job["spec"]["completions"] for job in controller.jobs.values()][:4] == [3, 1, 3, 1]
    # The last pod would quietly do whatever the stages had left undone.
    assert " done in " not in logs(site.containers[-1])
    assert site.read_object(OUT) == single_process(BOOK_JOB, tmp_path / "single")


def test_a_desks_book_has_its_totals_beside_its_rows(site, monkeypatch, tmp_path):
    job, expected = night(tmp_path)
    run_script(Controller(site), monkeypatch, tmp_path, job)
    assert " done in " not in logs(site.containers[-1])
    assert [site.read_object(url) for url in (OUT, "s3://sdmc/indexed.totals.parquet")] == expected


def test_a_stage_that_exits_with_2_stops_the_chain(site, monkeypatch, tmp_path):
    controller = Controller(site, skipped="generate")
    with pytest.raises(run_indexed.Failure, match=r"-split failed: exit codes \{2\}"):
        run_script(controller, monkeypatch, tmp_path)
    assert len(controller.jobs) == 2


def test_a_book_too_large_for_a_config_map_goes_through_the_store(tmp_path):
    book = BOOK + ",\n" * 2_500_000
    (tmp_path / "job.toml").write_text(BOOK_JOB)
    (tmp_path / "book.csv").write_text(book)
    places = {"job": tmp_path / "job.toml", "store": f"{tmp_path}/store", "out": "out.parquet"}
    sizes = {"pods": 1, "cpu": "1", "memory": "1Gi"}
    arguments = argparse.Namespace(
        sdmc=BINARY, image="x", secret="x", totals=None, **places, **sizes
    )
    config_map, *jobs = run_indexed.render(arguments, "large")
    assert not config_map["binaryData"]

    (tmp_path / "book.csv").unlink()
    run(BINARY, *pod_of(jobs[-1])["containers"][0]["args"], cwd=tmp_path)
    expected = single_process(BOOK_JOB, tmp_path / "single")
    assert (tmp_path / "out.parquet").read_bytes() == expected
