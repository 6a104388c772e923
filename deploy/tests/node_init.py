"""The first process in the namespaces of `node.py`. It sets them up and starts the servers.

It works in the current folder, prints "ready", and ends when its standard input does.
"""

from __future__ import annotations

import hashlib
import io
import json
import os
import resource
import secrets
import signal
import socket
import subprocess
import sys
import tarfile
import threading
import time
from pathlib import Path

ADDRESS, PODS, SERVICES = "10.77.0.1", "10.77.0.0/24", "10.77.1.0/24"
SOCKET = "/run/containerd/containerd.sock"
CONTAINERD = ["ctr", f"--address={SOCKET}", "--namespace=k8s.io"]
S3 = f"http://{ADDRESS}:8333"
S3_VARIABLES = {
    "AWS_ACCESS_KEY_ID": "test-key",
    "AWS_SECRET_ACCESS_KEY": "test-secret",
    "AWS_REGION": "us-east-1",
    "AWS_ENDPOINT_URL": S3,
}
S3_CURL = [
    *("curl", "--fail", "--silent", "--show-error", "--user", "test-key:test-secret"),
    *("--aws-sigv4", "aws:amz:us-east-1:s3", "--header", "x-amz-content-sha256: UNSIGNED-PAYLOAD"),
]
CONTROLLERS = ["blkio", "cpu", "cpuacct", "cpuset", "devices", "freezer", "memory", "pids"]

# The kubelet will not start without these, and they belong to the whole machine. It is shown copies.
KERNEL_SETTINGS = {
    "kernel/keys/root_maxbytes": 25_000_000,
    "kernel/keys/root_maxkeys": 1_000_000,
    "kernel/panic": 10,
    "kernel/panic_on_oops": 1,
    "vm/overcommit_memory": 1,
    "vm/panic_on_oom": 0,
}

# A pod's sandbox only has to stay. The kernel gives process 1 no default action for SIGTERM.
PAUSE = """
#include <signal.h>
#include <unistd.h>
int main(void) { signal(SIGTERM, _exit); for (;;) pause(); }
"""


def do(*command: str, given: bytes | None = None) -> None:
    subprocess.run(command, input=given or b"", stdout=sys.stderr, check=True)


def until_succeeds(*command: str) -> None:
    deadline = time.monotonic() + 240
    while (done := subprocess.run(command, capture_output=True, check=False)).returncode != 0:
        if time.monotonic() > deadline:
            sys.exit(f"gave up on {command}: {done.stderr!r}")
        time.sleep(0.3)


def serve(program: str, flags: str) -> None:
    """Leaves its log and its process id in files."""
    with open(f"{program}.log", "w") as log:
        command = [program, *flags.split()]
        server = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
    write(f"{program}.pid", str(server.pid))


def write(name: str, contents: object) -> Path:
    file = Path(name).absolute()
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(contents if isinstance(contents, str) else json.dumps(contents))
    return file


def mount_private_folders() -> None:
    do("umount", "--recursive", "/sys")
    do("mount", "-t", "sysfs", "sysfs", "/sys")
    for folder in ("/run", "/var/lib", "/var/log", "/sys/fs/cgroup"):
        do("mount", "-t", "tmpfs", "tmpfs", folder)
    for name, options in [*((name, name) for name in CONTROLLERS), ("systemd", "name=systemd")]:
        do("mount", "--mkdir", "-t", "cgroup", "-o", options, "cgroup", f"/sys/fs/cgroup/{name}")
    shown = {f"/proc/sys/{name}": f"{value}\n" for name, value in KERNEL_SETTINGS.items()}
    for target, text in (shown | {"/etc/resolv.conf": f"nameserver {ADDRESS}\n"}).items():
        do("mount", "--bind", str(write(f"/run/shown{target}", text)), target)
    # `unshare` has cut these mounts off from the machine's, so they are shared only with pods.
    do("mount", "--make-rshared", "/")


def lay_network() -> None:
    """A bridge for the pods, with no default route."""
    socket.sethostname("node")
    for step in (
        "link set lo up",
        "link add pods address 02:00:00:00:00:01 type bridge",
        f"address add {ADDRESS}/24 dev pods",
        "link set pods up",
        f"route add {SERVICES} dev pods",
    ):
        do("ip", *step.split())
    # Each network namespace has its own.
    for setting in ("ipv4/ip_forward", "bridge/bridge-nf-call-iptables"):
        Path("/proc/sys/net", setting).write_text("1")


def archive(files: dict[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as tar:
        for name, contents in files.items():
            entry = tarfile.TarInfo(name)
            entry.size, entry.mode = len(contents), 0o755
            tar.addfile(entry, io.BytesIO(contents))
    return buffer.getvalue()


def pause_image() -> bytes:
    do("cc", "-static", "-x", "c", "-o", "pause", "-", given=PAUSE.encode())
    layer = archive({"pause": Path("pause").read_bytes()})
    config = {
        "os": "linux",
        "architecture": {"x86_64": "amd64", "aarch64": "arm64"}[os.uname().machine],
        "config": {"Entrypoint": ["/pause"]},
        "rootfs": {"type": "layers", "diff_ids": [f"sha256:{hashlib.sha256(layer).hexdigest()}"]},
    }
    manifest = [{"Config": "config", "RepoTags": ["pause:test"], "Layers": ["layer"]}]
    texts = {"manifest.json": manifest, "config": config}
    return archive({name: json.dumps(it).encode() for name, it in texts.items()} | {"layer": layer})


def start_runtime(here: Path) -> None:
    ipam = {"type": "host-local", "subnet": PODS}
    bridge = {"type": "bridge", "bridge": "pods", "isDefaultGateway": True, "hairpinMode": True}
    network = {"cniVersion": "0.4.0", "name": "pods", "plugins": [bridge | {"ipam": ipam}]}
    write("cni/pods.conflist", network)
    # An image that is not loaded is asked for on this namespace's loopback, where nobody listens.
    write("registries/docker.io/hosts.toml", 'server = "http://127.0.0.1:1"')
    settings = f"""
        version = 2
        root = "{here}/containerd"
        [plugins."io.containerd.internal.v1.opt"]
        path = "{here}/opt"
        [plugins."io.containerd.grpc.v1.cri"]
        sandbox_image = "pause:test"
        disable_apparmor = true
        restrict_oom_score_adj = true
        cni.bin_dir = "/usr/lib/cni"
        cni.conf_dir = "{here}/cni"
        registry.config_path = "{here}/registries"
    """
    serve("containerd", f"--config={write('containerd.toml', settings)}")
    until_succeeds("test", "-S", SOCKET)
    do(*CONTAINERD, "images", "import", "-", given=pause_image())


def start_api(here: Path) -> None:
    token, url, etcd = secrets.token_hex(16), f"https://{ADDRESS}:6443", "http://127.0.0.1:2379"
    write("tokens", f"{token},admin,admin,system:masters\n")
    cluster = {"server": url, "certificate-authority": f"{here}/pki/apiserver.crt"}
    config = {
        "apiVersion": "v1",
        "kind": "Config",
        "clusters": [{"name": "test", "cluster": cluster}],
        "users": [{"name": "test", "user": {"token": token}}],
        "contexts": [{"name": "test", "context": {"cluster": "test", "user": "test"}}],
        "current-context": "test",
    }
    os.environ["KUBECONFIG"] = str(write("kubeconfig", config))
    do("openssl", "genrsa", "-out", "accounts.key", "2048")
    serve(
        "etcd",
        f"""--data-dir=/var/lib/etcd --listen-peer-urls=http://127.0.0.1:2380
        --listen-client-urls={etcd} --advertise-client-urls={etcd}""",
    )
    serve(
        "kube-apiserver",
        f"""--etcd-servers={etcd} --bind-address={ADDRESS} --advertise-address={ADDRESS}
        --service-cluster-ip-range={SERVICES} --kubelet-preferred-address-types=InternalIP
        --cert-dir=pki --token-auth-file=tokens --authorization-mode=RBAC
        --service-account-issuer={url} --service-account-key-file=accounts.key
        --service-account-signing-key-file=accounts.key""",
    )


def start_kubernetes(here: Path) -> None:
    kubelet = {
        "apiVersion": "kubelet.config.k8s.io/v1beta1",
        "kind": "KubeletConfiguration",
        "authentication": {"anonymous": {"enabled": True}, "webhook": {"enabled": False}},
        "authorization": {"mode": "AlwaysAllow"},
        "containerRuntimeEndpoint": f"unix://{SOCKET}",
        "clusterDNS": [ADDRESS],
        "clusterDomain": "cluster.local",
        "resolvConf": "",
        "volumePluginDir": f"{here}/plugins",
        # It takes the machine as it finds it.
        "cgroupsPerQOS": False,
        "enforceNodeAllocatable": [],
        "evictionHard": {"memory.available": "100Mi"},
        "failSwapOn": False,
        "imageGCHighThresholdPercent": 100,
        "maxOpenFiles": resource.getrlimit(resource.RLIMIT_NOFILE)[1],
        "oomScoreAdj": 0,
        "protectKernelDefaults": True,
    }
    until_succeeds("kubectl", "get", "--raw=/readyz")
    alone = "--kubeconfig=kubeconfig --leader-elect=false --secure-port=0"
    serve("kube-scheduler", alone)
    serve(
        "kube-controller-manager",
        f"""{alone} --service-account-private-key-file=accounts.key
        --root-ca-file=pki/apiserver.crt --flex-volume-plugin-dir={here}/plugins""",
    )
    serve(
        "kubelet",
        f"""--kubeconfig=kubeconfig --config={write("kubelet.json", kubelet)} --node-ip={ADDRESS}
        --root-dir={here}/kubelet --cert-dir={here}/kubelet-pki""",
    )
    # The zeros leave the machine's limits on connections as they are.
    serve(
        "kube-proxy",
        f"""--kubeconfig=kubeconfig --proxy-mode=iptables --cluster-cidr={PODS} --oom-score-adj=0
        --conntrack-max-per-core=0 --conntrack-tcp-timeout-established=0
        --conntrack-tcp-timeout-close-wait=0""",
    )
    Path("/run/names").mkdir()
    serve(
        "dnsmasq",
        f"""--keep-in-foreground --user=root --conf-file=/dev/null --log-facility=- --no-resolv
        --no-hosts --local=/#/ --hostsdir=/run/names --listen-address={ADDRESS} --bind-interfaces""",
    )
    threading.Thread(target=publish_services, daemon=True).start()
    until_succeeds("kubectl", "wait", "--for=condition=Ready", "node/node", "--timeout=1s")
    until_succeeds("kubectl", "get", "serviceaccount", "default")


def publish_services() -> None:
    """Gives dnsmasq each Service's name, in place of a cluster's own DNS."""
    form = '{.metadata.name}.{.metadata.namespace}.svc.cluster.local {.spec.clusterIP}{"\\n"}'
    command = ["kubectl", "get", "services", "--all-namespaces", "--watch", f"-o=jsonpath={form}"]
    while True:
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as watch:
            for name, address in map(str.split, watch.stdout or []):
                write(f"/run/names/{name}", f"{address} {name}\n")
        time.sleep(1)


def main() -> None:
    if os.getpid() != 1:
        sys.exit("only node.py may start this, in new namespaces")
    here = Path.cwd()
    os.environ.update(S3_VARIABLES, HOME=str(here))
    mount_private_folders()
    lay_network()
    start_api(here)
    Path("s3").mkdir()
    serve(
        "weed",
        f"""server -dir=s3 -ip={ADDRESS} -ip.bind={ADDRESS} -master.telemetry=false
        -master.volumeSizeLimitMB=256 -volume.max=0 -s3 -s3.port.iceberg=0""",
    )
    start_runtime(here)
    start_kubernetes(here)
    until_succeeds(*S3_CURL, "--request", "PUT", f"{S3}/sdmc")
    # Orphans come to process 1, and this has the kernel reap them.
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    print("ready", flush=True)
    sys.stdin.read()


if __name__ == "__main__":
    main()
