#!/usr/bin/env python3
"""Run an sdmc job as Kubernetes Indexed Jobs, stage after stage, with no coordinator.

It needs `kubectl`, and an `sdmc` of the image's version to plan the job. If it is stopped, run it
again: committed tasks are not repeated.
"""

from __future__ import annotations

import argparse
import base64
import json
import math
import os
import re
import secrets
import subprocess
import sys
import tempfile
import time
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

Manifest = dict[str, Any]

CONFIG_MAP_BYTES = 1_000_000
POLL_SECONDS = 2
BAD_INPUT = 2
QUANTITY = re.compile(r"(\d+\.?\d*|\.\d+)([mkMGTPE]|[KMGTPE]i|[eE][-+]?\d+)?")
# What kubectl says when the API server has understood a request and refused it.
REFUSAL = re.compile(r"Forbidden|Unauthorized|Invalid|BadRequest|NotFound|is invalid|logged in")


class Failure(Exception):
    """Ends the script with a message and an exit status."""

    def __init__(self, message: str, status: int = 1) -> None:
        super().__init__(message)
        self.status = status


def quantity(text: str) -> str:
    found = QUANTITY.fullmatch(text)
    if not found or float(found[1]) == 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not an amount, such as 2, 500m or 1536Mi")
    return text


def seconds(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) < 2**31:
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive number of seconds")
    return int(text)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job", type=Path, help="the job file")
    parser.add_argument("--store", required=True, help="an s3://, gs:// or az:// URL")
    parser.add_argument("--out", required=True, help="the result file's URL")
    parser.add_argument("--totals", help="the URL of a book's totals [default: beside --out]")
    parser.add_argument("--image", required=True, help="the sdmc image")
    parser.add_argument("--namespace", default="sdmc")
    parser.add_argument("--secret", default="sdmc-s3", help="the store's credentials, as variables")
    parser.add_argument("--service-account", help="the pods' account, for a workload identity")
    parser.add_argument("--pods", type=int, default=50, help="the most pods in a stage")
    parser.add_argument("--cpu", type=quantity, default="2", help="for each pod")
    parser.add_argument("--memory", type=quantity, default="1536Mi", help="for each pod")
    parser.add_argument("--deadline", type=seconds, help="the most seconds for the whole run")
    parser.add_argument(
        "--start-timeout",
        type=seconds,
        default=900,
        help="the most seconds that a stage may be kept from running any pod [default: 900]",
    )
    parser.add_argument(
        "--date",
        default=os.environ.get("SDMC_DATE") or datetime.now(timezone.utc).date().isoformat(),
        help="what {date} stands for [default: SDMC_DATE, or today in UTC]",
    )
    parser.add_argument("--sdmc", default="sdmc", help="the local binary")
    parser.add_argument("--render", action="store_true", help="print the manifests; run nothing")
    arguments = parser.parse_args()
    if any("://" not in url for url in (arguments.store, arguments.out, arguments.totals or "://")):
        parser.error("--store, --out and --totals must be URLs, since pods share no folder")
    for flag, url in {"--out": arguments.out, "--totals": arguments.totals}.items():
        if url and not url.lower().endswith((".parquet", ".csv")):
            parser.error(f"{flag} must end in .parquet or .csv")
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
    account = {"serviceAccountName": arguments.service_account} if arguments.service_account else {}
    return {
        "metadata": {"labels": labels(run)},
        "spec": {
            **account,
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
    flags.append(f"--date={arguments.date}")
    planned = subprocess.run(
        [arguments.sdmc, "plan", job, *flags], stdout=subprocess.PIPE, check=False
    )
    if planned.returncode != 0:
        raise Failure("the job could not be planned", planned.returncode)
    stages: list[Manifest] = json.loads(planned.stdout)["stages"]
    return stages


def render(arguments: argparse.Namespace, run: str) -> list[Manifest]:
    """The job's ConfigMap, and Jobs: one to try --out, one a stage, and one to copy the results."""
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
    files_out = [f"--date={arguments.date}", f"--out={arguments.out}"]
    files_out += [f"--totals={arguments.totals}"] if arguments.totals else []
    # Only a pod has the credentials and the network to show that the results can be written.
    check = pod(arguments, run, ["check", job, *files_out])
    manifests.append(indexed_job(f"{run}-check", run, 1, check))
    for stage in stages:
        name, pods = stage["name"], min(stage["tasks"], arguments.pods)
        command = ["task", *common, f"--stage={name}", f"--slices={pods}"]
        manifests.append(indexed_job(f"{run}-{name}", run, pods, pod(arguments, run, command)))
    copy = pod(arguments, run, ["run", *common, *files_out])
    manifests.append(indexed_job(f"{run}-results", run, 1, copy))
    if arguments.deadline:
        for manifest in manifests[1:]:
            manifest["spec"]["activeDeadlineSeconds"] = arguments.deadline
    return manifests


def kubectl(namespace: str, *words: str, given: Manifest | None = None, tries: int = 8) -> str:
    """Every call here is safe to repeat, so a short outage of the API server is ridden out."""
    command = ["kubectl", "--namespace", namespace, *words]
    text = "" if given is None else json.dumps(given)
    for attempt in range(tries):
        time.sleep(2**attempt - 1)
        done = subprocess.run(command, input=text, capture_output=True, text=True, check=False)
        if done.returncode == 0:
            return done.stdout
        if REFUSAL.search(done.stderr) or attempt == tries - 1:
            break
        print(f"{done.stderr.strip()}; trying again", file=sys.stderr)
    raise Failure(f"`{' '.join(command)}` failed: {done.stderr.strip()}")


def listed(namespace: str, kind: str, selector: str) -> list[Manifest]:
    """Only explanations rest on these, so a user who may not list them gets none."""
    try:
        answer = kubectl(namespace, "get", kind, selector, "-o", "json", tries=1)
    except Failure:
        return []
    items: list[Manifest] = json.loads(answer)["items"]
    return items


def trouble(pod: Manifest) -> str | None:
    """Why a pod does not run, or why it ended badly."""
    status = pod.get("status", {})
    for condition in status.get("conditions", []):
        said = condition.get("message") or condition.get("reason")
        if (condition["type"], condition["status"]) == ("PodScheduled", "False"):
            return f"a pod is Pending: {said}"
        if (condition["type"], condition["status"]) == ("DisruptionTarget", "True"):
            return f"a pod was evicted, and is replaced within six minutes: {said}"
    for container in status.get("containerStatuses", []):
        waiting, ended = (container["state"].get(state) for state in ("waiting", "terminated"))
        if waiting and waiting.get("reason") != "ContainerCreating":
            return f"a pod cannot start: {waiting.get('reason')}: {waiting.get('message', '')}"
        if ended and ended.get("reason") == "OOMKilled":
            return "a pod was killed for want of memory (OOMKilled); raise --memory or lower --cpu"
        if ended and ended["exitCode"] != 0:
            return f"a pod exited with {ended['exitCode']}: {ended.get('message', '').strip()}"
    return None


def obstacles(namespace: str, name: str) -> list[str]:
    """What only events tell: a quota, a missing service account, or a fault of the node."""
    headings = {
        "FailedCreate": "a pod was refused",
        "FailedCreatePodSandBox": "a pod cannot start",
        "FailedMount": "a pod cannot start",
    }
    return [
        f"{headings[event['reason']]}: {event.get('message', '').split('forbidden: ')[-1]}"
        for event in listed(namespace, "events", "--field-selector=type=Warning")
        if event.get("reason") in headings
        and re.fullmatch(rf"{name}(-\d+-\w{{5}})?", event["involvedObject"].get("name", ""))
    ]


def await_job(arguments: argparse.Namespace, name: str) -> None:
    """Says each kind of trouble as it comes, and stops a Job that cannot start."""
    namespace, selector = arguments.namespace, f"batch.kubernetes.io/job-name={name}"
    told: list[str] = []
    moved, finished = time.monotonic(), 0

    def failure(what: str) -> Failure:
        causes = "".join(f"\n  {cause}" for cause in told[-3:])
        return Failure(f"{name} {what}{causes}")

    while True:
        status = json.loads(kubectl(namespace, "get", "job", name, "-o", "json")).get("status", {})
        reached = {c["type"]: c for c in status.get("conditions", []) if c["status"] == "True"}
        if "Complete" in reached:
            return
        pods = listed(namespace, "pods", f"--selector={selector}")
        is_running = status.get("ready") or any(p["status"]["phase"] == "Running" for p in pods)
        causes = [*map(trouble, pods), *([] if is_running else obstacles(namespace, name))]
        for cause in causes:
            if cause and cause not in told:
                told.append(cause)
                print(f"{name}: {cause}", file=sys.stderr)
        if "Failed" in reached:
            failed = failure(f"failed: {reached['Failed'].get('message', 'no cause given')}")
            raise Failure(f"{failed}\n  help: see `kubectl -n {namespace} logs -l {selector}`")

        ended = status.get("succeeded", 0) + status.get("failed", 0)
        if is_running or ended != finished:
            moved, finished = time.monotonic(), ended
        if time.monotonic() - moved > arguments.start_timeout:
            # Left alone, it might start when nobody expects it.
            kubectl(namespace, "delete", "job", name, "--wait=false")
            raise failure(f"ran no pod for {arguments.start_timeout} s, and is deleted")
        time.sleep(POLL_SECONDS)


def main() -> None:
    arguments = parse_arguments()
    run, namespace, start = f"sdmc-{secrets.token_hex(4)}", arguments.namespace, time.monotonic()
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
            if arguments.deadline:
                left = math.ceil(start + arguments.deadline - time.monotonic())
                if left <= 0:
                    raise Failure(f"the deadline passed before {name}")
                job["spec"]["activeDeadlineSeconds"] = left
            print(f"{name}: pods: {job['spec']['completions']}", file=sys.stderr)
            kubectl(namespace, "apply", "--server-side", "-f", "-", given=job)
            await_job(arguments, name)
    except KeyboardInterrupt:
        raise Failure(f"interrupted; the stage goes on\n  help: `{clean}` stops it") from None
    except Failure as failure:
        raise Failure(f"{failure}\n  help: `{clean}` clears up") from None
    kubectl(namespace, "delete", "configmap", run, "--ignore-not-found")
    print(f"wrote {arguments.out.replace('{date}', arguments.date)}", file=sys.stderr)


if __name__ == "__main__":
    try:
        main()
    except (Failure, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(error.status if isinstance(error, Failure) else 1)
