"""The image under Docker, which can also take features of the system away from it."""

import errno
import json
import socket

import pytest
from containers import docker, logs
from support import SMALL_JOB, by_name, kustomize, pod_of, until


def refusing(folder, calls, error, **conditions):
    """Docker's flag under which some system calls fail."""
    rule = {"names": calls, "action": "SCMP_ACT_ERRNO", "errnoRet": error, **conditions}
    profile = folder / "seccomp.json"
    profile.write_text(json.dumps({"defaultAction": "SCMP_ACT_ALLOW", "syscalls": [rule]}))
    return f"--security-opt=seccomp={profile}"


def status(site, address, *flags):
    client = site.start("client", f"status --coordinator={address}", *flags)
    assert docker("wait", client) == "0", logs(client)
    return logs(client)


def test_a_worker_keeps_to_its_cpu_limit_and_stops_on_sigterm_and_is_not_root(site):
    assert docker("inspect", "--format={{.Config.User}}", site.image) == "65532:65532"
    coordinator = site.start("open", "coordinator --store=/tmp/store")
    until("it listens", lambda: "listening on" in logs(coordinator))
    words = ["exec", coordinator, "/sdmc"]
    docker("update", "--cpus=1", coordinator)
    docker("exec", "--detach", *words[1:], "worker")
    (joined,) = until("it joins", lambda: json.loads(docker(*words, "status", "--json"))["workers"])
    assert joined["threads"] == 1
    # As process 1 it has no default action for SIGTERM, and must handle it.
    worker = site.start("worker", "worker")
    until("it runs", lambda: "still trying" in logs(worker))
    docker("stop", "--time=30", worker)
    assert docker("wait", worker) == "0"


def test_a_coordinator_beyond_loopback_needs_a_token_or_the_word_insecure(site):
    command = "coordinator --listen=0.0.0.0:7411 --store=/tmp/store"
    assert docker("wait", site.start("refused", command)) == "2"
    site.start("open", f"{command} --insecure")
    assert "No jobs" in status(site, "open:7411")


def test_the_manifests_address_serves_both_ip_versions_or_ipv4_where_that_is_all(site, tmp_path):
    pod = pod_of(by_name(kustomize("base"))["Deployment", "sdmc-coordinator"])
    command = " ".join([*pod["containers"][0]["args"], "--store=/tmp/store", "--insecure"])
    # These belong to the container's own network.
    settings = ["--sysctl=net.ipv6.conf.all.disable_ipv6=0", "--sysctl=net.ipv6.bindv6only=1"]
    both = site.start("both", command, *settings)
    until("it listens", lambda: "listening on" in logs(both))
    assert "No jobs" in docker("exec", both, "/sdmc", "status", "--coordinator=[::1]:7411")
    assert "No jobs" in status(site, "both:7411")

    family = [{"index": 0, "value": socket.AF_INET6, "op": "SCMP_CMP_EQ"}]
    old = site.start(
        "old", command, refusing(tmp_path, ["socket"], errno.EAFNOSUPPORT, args=family)
    )
    until("it listens", lambda: "listening on 0.0.0.0:7411" in logs(old))
    assert "No jobs" in status(site, "old:7411")


@pytest.mark.parametrize("error", [errno.EPERM, errno.EOPNOTSUPP, errno.ENOSYS])
def test_a_folder_without_hard_links_is_named_as_that(site, tmp_path, error):
    (tmp_path / "job.toml").write_text(SMALL_JOB)
    flags = [refusing(tmp_path, ["link", "linkat"], error), f"--volume={tmp_path}/job.toml:/job:ro"]
    run = site.start("run", "run /job --store=/tmp/store --out=/tmp/out.parquet", *flags)
    assert docker("wait", run) == "1" and "needs hard links" in logs(run)
