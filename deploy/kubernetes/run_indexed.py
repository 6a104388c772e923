#!/usr/bin/env python3
"""Run an sdmc job as Kubernetes Indexed Jobs, stage after stage, with no coordinator.

It needs `kubectl`, and an `sdmc` of the image's version to plan the job. If it is stopped, run it
again: committed tasks are not repeated.
"""

from __future__ import annotations

import argparse
import base64
import json
import secrets
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

Manifest = dict[str, Any]

CONFIG_MAP_BYTES = 1_000_000
POLL_SECONDS = 2
BAD_INPUT = 2


class Failure(Exception):
    """Ends the script with a message and an exit status."""

    def __init__(self, message: str, status: int = 1) -> None:
        super().__init__(message)
        self.status = status


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job", type=Path, help="the job file")
    parser.add_argument("--store", required=True, help="an s3://, gs:// or az:// URL")
    parser.add_argument("--out", required=True, help="the result file's URL")
    parser.add_argument("--totals", help="the URL of a book's totals [default: beside --out]")
    parser.add_argument("--image", required=True, help="the sdmc image")
    parser.add_argument("--namespace", default="sdmc")
    parser.add_argument("--secret", default="sdmc-s3", help="the store's credentials, as variables")
    parser.add_argument("--pods", type=int, default=50, help="the most pods in a stage")
    parser.add_argument("--cpu", default="2", help="for each pod")
    parser.add_argument("--memory", default="1536Mi", help="for each pod")
    parser.add_argument("--sdmc", default="sdmc", help="the local binary")
    parser.add_argument("--render", action="store_true", help="print the manifests; run nothing")
    arguments = parser.parse_args()
    if any("://" not in url for url in (arguments.store, arguments.out, arguments.totals or "://")):
        parser.error("--store, --out and --totals must be URLs, since pods share no folder")
    if not 1 <= arguments.pods <= 100_000:
        parser.error("--pods must be from 1 to 100000")
    return arguments


def pod(arguments: argparse.Namespace, run: str, command: list[str]) -> Manifest:
    resources = {"cpu": arguments.cpu, "memory": arguments.memory}
    container = {
        "name": "task",
        "image": arguments.image,
        "args": command,
        "envFrom": [{"secretRef": {"name": arguments.secret}}],
        "resources": {"requests": resources, "limits": resources},
        "volumeMounts": [
            {"name": "job", "mountPath": "/job", "readOnly": True},
            {"name": "scratch", "mountPath": "/tmp"},
        ],
        "terminationMessagePolicy": "FallbackToLogsOnError",
        "securityContext": {
            "allowPrivilegeEscalation": False,
            "readOnlyRootFilesystem": True,
            "capabilities": {"drop": ["ALL"]},
        },
    }
    return {
        "metadata": {"labels": labels(run)},
        "spec": {
            "restartPolicy": "Never",
            "automountServiceAccountToken": False,
            "enableServiceLinks": False,
            "securityContext": {
                "runAsNonRoot": True,
                "runAsUser": 65532,
                "runAsGroup": 65532,
                "seccompProfile": {"type": "RuntimeDefault"},
            },
            "containers": [container],
            "volumes": [
                {"name": "job", "configMap": {"name": run}},
                {"name": "scratch", "emptyDir": {}},
            ],
        },
    }


def labels(run: str) -> dict[str, str]:
    return {"app.kubernetes.io/name": "sdmc", "app.kubernetes.io/instance": run}


def indexed_job(name: str, run: str, pods: int, template: Manifest) -> Manifest:
    evicted = [{"type": "DisruptionTarget", "status": "True"}]
    return {
        "apiVersion": "batch/v1",
        "kind": "Job",
        "metadata": {"name": name, "labels": labels(run)},
        "spec": {
            "completionMode": "Indexed",
            "completions": pods,
            "parallelism": pods,
            "backoffLimitPerIndex": 4,
            "maxFailedIndexes": 0,
            "ttlSecondsAfterFinished": 86_400,
            # The first rule that fits applies, so an eviction never counts, whatever its status.
            "podFailurePolicy": {
                "rules": [
                    {"action": "Ignore", "onPodConditions": evicted},
                    {"action": "FailJob", "onExitCodes": {"operator": "In", "values": [BAD_INPUT]}},
                ]
            },
            "template": template,
        },
    }


def plan(arguments: argparse.Namespace, job: str, snapshot: str) -> list[Manifest]:
    """Saves a snapshot of a job, and returns its stages."""
    flags = [f"--store={arguments.store}", f"--snapshot={snapshot}", "--json"]
    planned = subprocess.run(
        [arguments.sdmc, "plan", job, *flags], stdout=subprocess.PIPE, check=False
    )
    if planned.returncode != 0:
        raise Failure("the job could not be planned", planned.returncode)
    stages: list[Manifest] = json.loads(planned.stdout)["stages"]
    return stages


def render(arguments: argparse.Namespace, run: str) -> list[Manifest]:
    """The job's ConfigMap, a Job for each stage, and one that copies the results out."""
    with tempfile.TemporaryDirectory() as folder:
        stages = plan(arguments, str(arguments.job), folder)
        job, files = "/job", sorted(Path(folder).iterdir())
        # Only a job that is too large for a ConfigMap needs the store's credentials here.
        if sum(file.stat().st_size for file in files) > CONFIG_MAP_BYTES:
            job, files = f"{arguments.store.rstrip('/')}/jobs/snapshots/{run}", []
            print(f"the job is too large for a ConfigMap, and goes to {job}", file=sys.stderr)
            plan(arguments, folder, job)
        data = {file.name: base64.b64encode(file.read_bytes()).decode() for file in files}
    manifests: list[Manifest] = [
        {
            "apiVersion": "v1",
            "kind": "ConfigMap",
            "metadata": {"name": run, "labels": labels(run)},
            "immutable": True,
            "binaryData": data,
        }
    ]
    common = [job, f"--store={arguments.store}"]
    for stage in stages:
        name, pods = stage["name"], min(stage["tasks"], arguments.pods)
        command = ["task", *common, f"--stage={name}", f"--slices={pods}"]
        manifests.append(indexed_job(f"{run}-{name}", run, pods, pod(arguments, run, command)))
    totals = [f"--totals={arguments.totals}"] if arguments.totals else []
    copy = pod(arguments, run, ["run", *common, f"--out={arguments.out}", *totals])
    return [*manifests, indexed_job(f"{run}-results", run, 1, copy)]


def kubectl(namespace: str, *words: str, given: Manifest | None = None, tries: int = 8) -> str:
    """Every call here is safe to repeat, so a short outage of the API server is ridden out."""
    command = ["kubectl", "--namespace", namespace, *words]
    text = "" if given is None else json.dumps(given)
    for attempt in range(tries):
        time.sleep(2**attempt - 1)
        done = subprocess.run(command, input=text, stdout=subprocess.PIPE, text=True, check=False)
        if done.returncode == 0:
            return done.stdout
    raise Failure(f"`{' '.join(command)}` failed")


def await_job(namespace: str, name: str) -> None:
    while True:
        status = json.loads(kubectl(namespace, "get", "job", name, "-o", "json")).get("status", {})
        for condition in status.get("conditions", []):
            if condition["status"] == "True" and condition["type"] == "Complete":
                return
            if condition["status"] == "True" and condition["type"] == "Failed":
                cause = condition.get("message", "no cause given")
                logs = f"kubectl -n {namespace} logs -l batch.kubernetes.io/job-name={name}"
                raise Failure(f"{name} failed: {cause}\n  help: see `{logs}`")
        time.sleep(POLL_SECONDS)


def main() -> None:
    arguments = parse_arguments()
    run, namespace = f"sdmc-{secrets.token_hex(4)}", arguments.namespace
    config_map, *jobs = render(arguments, run)
    if arguments.render:
        print("\n---\n".join(json.dumps(manifest, indent=2) for manifest in [config_map, *jobs]))
        return
    # Server-side, since a plain apply copies the job file into an annotation of limited size.
    kubectl(namespace, "apply", "--server-side", "-f", "-", given=config_map, tries=1)
    clean = f"kubectl -n {namespace} delete job,configmap -l app.kubernetes.io/instance={run}"
    try:
        for job in jobs:
            name = job["metadata"]["name"]
            print(f"{name}: pods: {job['spec']['completions']}", file=sys.stderr)
            kubectl(namespace, "apply", "--server-side", "-f", "-", given=job)
            await_job(namespace, name)
    except KeyboardInterrupt:
        raise Failure(f"interrupted; the stage goes on\n  help: `{clean}` stops it") from None
    except Failure as failure:
        raise Failure(f"{failure}\n  help: `{clean}` clears up") from None
    kubectl(namespace, "delete", "configmap", run, "--ignore-not-found")
    print(f"wrote {arguments.out}", file=sys.stderr)


if __name__ == "__main__":
    try:
        main()
    except (Failure, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(error.status if isinstance(error, Failure) else 1)
