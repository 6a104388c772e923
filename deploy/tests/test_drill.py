"""The manifests' containers, through a bad night."""

import json
import re
import time

from containers import docker, logs
from support import SMALL_JOB, by_name, kustomize, pod_of, run, single_process, until


class Cluster:
    def __init__(self, site, overlay, workers, job=None):
        manifests = by_name(kustomize(overlay))
        for (kind, name), manifest in manifests.items():
            if kind == "ConfigMap" and name.startswith("sdmc-sweep"):
                self.job = manifest["data"]["job.toml"] = job or manifest["data"]["job.toml"]
            if kind == "ConfigMap":
                site.add_config_map(manifest)
        self.site, self.sweep = site, pod_of(manifests["CronJob", "sdmc-sweep"])
        service = manifests["Service", "sdmc-coordinator"]["metadata"]["name"]
        self.coordinator = site.start_pod(service, pod_of(manifests["Deployment", service]))
        until("the coordinator listens", lambda: "listening on" in logs(self.coordinator))
        worker = pod_of(manifests["Deployment", "sdmc-worker"])
        self.workers = {host: site.start_pod(host, worker) for host in workers}
        until("all workers join", lambda: len(self.status()["workers"]) == len(workers))

    def status(self):
        return json.loads(docker("exec", self.coordinator, "/sdmc", "status", "--json"))

    def tasks_held(self, host):
        """None if the coordinator does not know the worker."""
        workers = self.status()["workers"]
        return next((item["running"] for item in workers if item["name"] == f"{host}/1"), None)

    def tasks_done(self):
        """Asserts that the job is still running."""
        (job,) = self.status()["jobs"]
        assert job["state"] == "running", job
        return sum(stage["done"] for stage in job["stages"])

    def assert_same_bytes(self, client):
        assert docker("wait", client) == "0", logs(client)
        (url,) = re.findall(r"s3://sdmc/results/\d{4}-\d\d-\d\d\.parquet", logs(client))
        assert self.site.read_object(url) == single_process(self.job, self.site.folder / "single")


def test_the_overnight_sweep_survives_four_faults(site):
    cluster = Cluster(site, "base", ["killed", "cut", "steady"])
    killed, cut, steady = cluster.workers.values()
    # Starved of CPU, the job outlasts the drill on any machine.
    docker("update", "--cpus=0.03", killed, cut, steady)
    client = site.start_pod("sweep", cluster.sweep)

    # Each is frozen first, so that it surely holds a task when its fault strikes.
    for host, worker in [("killed", killed), ("cut", cut)]:
        until(f"{host} has a task", lambda host=host: cluster.tasks_held(host))
        docker("kill", "--signal=STOP", worker)
        assert cluster.tasks_held(host) > 0
    docker("network", "disconnect", site.network, cut)
    docker("kill", "--signal=CONT", cut)
    docker("kill", killed)
    assert docker("wait", killed) == "137"
    until("both are lost", lambda: len(cluster.status()["workers"]) == 1)
    assert "still trying" in logs(cut) and "lost to silence" in logs(cluster.coordinator)
    cluster.tasks_done()
    docker("network", "connect", site.network, cut)
    until("the cut worker works again", lambda: cluster.tasks_held("cut"))

    before = until("a task commits", cluster.tasks_done)
    docker("kill", cluster.coordinator)
    until("the client notices", lambda: "still trying" in logs(client))
    docker("start", cluster.coordinator)
    until("it listens again", lambda: logs(cluster.coordinator).count("listening on") == 2)
    assert cluster.tasks_done() >= before
    until("a worker is back at work", lambda: cluster.tasks_held("steady"))

    docker("pause", site.s3)
    docker("update", "--cpus=2", cut, steady)
    errors = logs(cluster.coordinator).count("failed: cannot")
    until("a task times out", lambda: logs(cluster.coordinator).count("failed: cannot") > errors)
    stuck = cluster.tasks_done()
    time.sleep(2)
    assert cluster.tasks_done() == stuck
    docker("unpause", site.s3)

    cluster.assert_same_bytes(client)
    # As process 1 it has no default action for SIGTERM, and must handle it.
    docker("stop", "--time=30", steady)
    assert docker("wait", steady) == "0"


def test_the_tls_overlay_runs_the_sweep(site, tmp_path):
    key, certificate = tmp_path / "tls.key", tmp_path / "tls.crt"
    names = ["-subj", "/CN=sdmc", "-addext", "subjectAltName=DNS:sdmc-coordinator"]
    names += ["-addext", "basicConstraints=critical,CA:FALSE"]
    run("openssl", "req", "-x509", "-nodes", *names, "-keyout", key, "-out", certificate)
    pem = certificate.read_text()
    site.secrets["sdmc-tls"] = {"tls.key": key.read_text(), "tls.crt": pem, "ca.crt": pem}
    cluster = Cluster(site, "tls", ["worker"], SMALL_JOB)
    assert "unencrypted" not in logs(cluster.coordinator)
    cluster.assert_same_bytes(site.start_pod("sweep", cluster.sweep))


def test_a_worker_keeps_to_its_cpu_limit_and_the_image_is_not_root(site):
    assert docker("inspect", "--format={{.Config.User}}", site.images["sdmc"]) == "65532:65532"
    cluster = Cluster(site, "base", [])
    worker = pod_of(by_name(kustomize("base"))["Deployment", "sdmc-worker"])
    worker["containers"][0]["resources"]["limits"]["cpu"] = "1"
    site.start_pod("small", worker)
    (joined,) = until("it joins", lambda: cluster.status()["workers"])
    assert joined["threads"] == 1


def test_a_coordinator_beyond_loopback_needs_a_token_or_the_word_insecure(site):
    command = [site.images["sdmc"], "coordinator", "--listen=0.0.0.0:7411", "--store=/tmp/store"]
    assert docker("wait", site.start("refused", "--tmpfs=/tmp", *command)) == "2"
    site.start("open", "--tmpfs=/tmp", *command, "--insecure")
    client = site.start("client", site.images["sdmc"], "status", "--coordinator=open:7411")
    assert docker("wait", client) == "0" and "No jobs" in logs(client)
