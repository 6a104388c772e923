"""What a user does with a cluster: the commands of docs/deploy.md, `kubectl`, and the bucket."""

import json
import re
import shutil
import subprocess

from node_init import S3, S3_CURL, S3_VARIABLES
from support import BINARY, DEPLOY, attempt, run, until

MANUAL = (DEPLOY.parent / "docs/deploy.md").read_text()


def documented(heading):
    """The commands under a heading of the manual."""
    section = re.search(rf"^#+ {heading}\n(.*?)^#+ ", MANUAL, re.MULTILINE | re.DOTALL)[1]
    blocks = re.findall(r"^```sh\n(.*?)^```", section, re.MULTILINE | re.DOTALL)
    commands = "".join(blocks).replace("\\\n", "").splitlines()
    assert commands
    return [command for command in commands if command]


class User:
    """Works in a folder with a copy of the manifests, `s3.env`, and `sdmc` on the path."""

    def __init__(self, node, folder):
        self.node, self.folder = node, folder
        shutil.copytree(DEPLOY / "kubernetes", folder / "deploy/kubernetes")
        self.base = folder / "deploy/kubernetes/base"
        lines = [f"{name}={value}\n" for name, value in S3_VARIABLES.items()]
        (folder / "s3.env").write_text("".join(lines))
        (folder / "bin").mkdir()
        (folder / "bin/sdmc").symlink_to(BINARY)
        self.env = node.variables | {"PATH": f"{folder}/bin:{node.variables['PATH']}"}
        self.started = []

    def run(self, *command, **options):
        return run(*self.node.inside(*command, cwd=self.folder), env=self.env, **options)

    def attempt(self, *command, **options):
        return attempt(*self.node.inside(*command, cwd=self.folder), env=self.env, **options)

    def start(self, line):
        """Starts a line of shell. The process has a call `said`, which gives its output so far."""
        log = self.folder / f"started-{len(self.started)}.log"
        with log.open("w") as file:
            command = self.node.inside("sh", "-c", line, cwd=self.folder)
            process = subprocess.Popen(command, env=self.env, stdout=file, stderr=file)
        self.started.append(process)
        process.said = log.read_text
        return process

    def clear(self):
        """Leaves the namespace with its secrets, and nothing that runs."""
        self.kubectl("delete cronjobs,jobs,deployments --all")
        until("no pod is left", lambda: not self.get("pods")["items"])

    def follow(self, heading):
        return "".join(self.run("sh", "-c", line) for line in documented(heading))

    def kubectl(self, line, *more, **options):
        return self.run("kubectl", "-n", "sdmc", *line.split(), *more, **options)

    def get(self, line):
        return json.loads(self.kubectl(f"get {line} -o json"))

    def edit(self, name, old, new):
        text = (self.base / name).read_text()
        assert text.count(old) == 1
        (self.base / name).write_text(text.replace(old, new))

    def running(self, selector):
        """The pods that are ready, and are not being deleted."""
        return [
            pod
            for pod in self.get(f"pods -l {selector}")["items"]
            if "deletionTimestamp" not in pod["metadata"]
            and any(state["ready"] for state in pod["status"].get("containerStatuses", []))
        ]

    def pod(self, component):
        selector = f"app.kubernetes.io/component={component}"
        return until(f"a {component} runs", lambda: self.running(selector))[0]

    def log(self, pod):
        return self.attempt("kubectl", "-n", "sdmc", "logs", pod["metadata"]["name"]).stdout

    def status(self):
        """The coordinator's, once it answers."""
        command = [*documented("Starting it")[-1].split(), "--json"]
        answer = until("the coordinator answers", lambda: self.attempt(*command).stdout)
        return json.loads(answer)

    def await_job(self, name):
        def ending():
            conditions = self.get(f"job {name}")["status"].get("conditions", [])
            return {condition["type"] for condition in conditions} & {"Complete", "Failed"}

        assert until(f"{name} ends", ending, 600) == {"Complete"}

    def put(self, key, file):
        self.run(*S3_CURL, "--upload-file", file, f"{S3}/sdmc/{key}")

    def read(self, key):
        return self.run(*S3_CURL, f"{S3}/sdmc/{key}", text=False)

    def report(self):
        """What explains a failure."""
        lines = ["get pods,jobs -o wide", "get events --sort-by=.lastTimestamp"]
        lines.append("logs -l app.kubernetes.io/name=sdmc --prefix --tail=30 --ignore-errors")
        said = [self.attempt("kubectl", "-n", "sdmc", *line.split()).stdout for line in lines]
        said += [process.said() for process in self.started]
        return "\n".join(text[-8000:] for text in said)
