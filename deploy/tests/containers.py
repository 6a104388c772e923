"""Containers on an internal network of their own."""

import secrets

from support import attempt, run


def docker(*words, **options):
    return run("docker", *words, **options).strip()


def logs(container):
    done = attempt("docker", "logs", container)
    return done.stdout + done.stderr


class Site:
    """A network, and the containers of one image that a test starts on it."""

    def __init__(self, image):
        self.image, self.network, self.containers = image, f"sdmc-test-{secrets.token_hex(4)}", []
        docker("network", "create", "--internal", self.network)

    def close(self):
        for container in self.containers:
            print(f"--- {container}\n{logs(container)[-3000:]}")
        if self.containers:
            attempt("docker", "rm", "--force", "--volumes", *self.containers)
        docker("network", "rm", self.network)

    def start(self, host, line, *flags):
        name = f"{self.network}-{len(self.containers)}-{host}"
        self.containers.append(name)
        where = [f"--network={self.network}", f"--network-alias={host}", "--tmpfs=/tmp"]
        docker("run", "--detach", f"--name={name}", *where, *flags, self.image, *line.split())
        return name
