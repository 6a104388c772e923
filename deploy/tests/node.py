"""A Kubernetes of one node, with an S3 server, for tests. It needs root and cgroup v1.

It lives in namespaces of its own, has no route out, and changes no setting of the machine.
`node_init.py` is what runs inside.
"""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from node_init import CONTAINERD, S3_VARIABLES

NAMESPACES = ["--mount", "--net", "--uts", "--pid"]


class Node:
    """A running cluster."""

    def __init__(self, folder: Path, init: int) -> None:
        self.folder, self._init = folder, init
        self.variables = S3_VARIABLES | {
            "PATH": os.environ["PATH"],
            "HOME": str(folder),
            "KUBECONFIG": str(folder / "kubeconfig"),
        }

    def inside(self, *command: object, cwd: Path | None = None) -> list[str]:
        """The words that run a command in the node's namespaces. It needs `variables`."""
        where = [f"--target={self._init}", *NAMESPACES, f"--wdns={cwd or self.folder}"]
        return ["nsenter", *where, *map(str, command)]

    def load_image(self, archive: bytes) -> None:
        """From what `docker save` writes."""
        command = self.inside(*CONTAINERD, "images", "import", "-")
        subprocess.run(command, input=archive, env=self.variables, check=True)

    def logs(self) -> str:
        """The last lines of each of its servers."""
        files = sorted(self.folder.glob("*.log"))
        return "".join(f"--- {f.name}\n{f.read_text(errors='replace')[-1500:]}" for f in files)


def make_cgroups(name: str) -> list[Path]:
    """A child of this process's cgroup in each hierarchy, to be the node's root."""
    if not Path("/sys/fs/cgroup/memory").is_dir():
        raise RuntimeError("the test's cluster needs cgroup v1")
    groups = []
    for line in Path("/proc/self/cgroup").read_text().splitlines():
        _, controllers, own = line.split(":", 2)
        hierarchy = Path("/sys/fs/cgroup", controllers.removeprefix("name=") or "unified")
        if hierarchy.is_dir():
            groups.append(hierarchy / own.lstrip("/") / name)
            groups[-1].mkdir()
        if "cpu" in controllers.split(","):
            # By default all its processes together would weigh as much as one thread outside.
            (groups[-1] / "cpu.shares").write_text("8192")
        if controllers == "cpuset":
            for setting in ("cpuset.cpus", "cpuset.mems"):
                (groups[-1] / setting).write_text((groups[-1].parent / setting).read_text())
    return groups


def remove_cgroup(group: Path) -> None:
    for child in filter(Path.is_dir, list(group.iterdir())):
        remove_cgroup(child)
    # The kernel counts a process for a moment after its end.
    for _ in range(100):
        try:
            return group.rmdir()
        except OSError:
            time.sleep(0.1)
    group.rmdir()


@contextmanager
def running_node() -> Iterator[Node]:
    # Short, since sockets lie in it.
    folder = Path(tempfile.mkdtemp(prefix="sdmc-node-"))
    groups = make_cgroups(folder.name)
    enter = 'for group; do echo $$ >"$group/cgroup.procs"; done; exec unshare $FLAGS "$PY" "$INIT"'
    variables = {
        "PATH": os.environ["PATH"],
        "FLAGS": " ".join([*NAMESPACES, "--ipc --cgroup --fork --kill-child --mount-proc"]),
        "PY": sys.executable,
        "INIT": str(Path(__file__).resolve().with_name("node_init.py")),
    }
    with (folder / "init.log").open("w") as log:
        outer = subprocess.Popen(
            ["sh", "-ec", enter, "sh", *groups],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            cwd=folder,
            env=variables,
        )
    try:
        assert outer.stdout is not None
        if outer.stdout.readline() != b"ready\n":
            raise RuntimeError(f"the cluster did not start\n{Node(folder, 0).logs()}")
        yield Node(folder, int(Path(f"/proc/{outer.pid}/task/{outer.pid}/children").read_text()))
    finally:
        # Its first process ends when its input does, and the kernel then ends all the others.
        outer.communicate(timeout=120)
        for group in groups:
            remove_cgroup(group)
        shutil.rmtree(folder)
