"""Runs Kubernetes pod specs as Docker containers, on an internal network with an S3 server."""

import base64
import secrets

from support import attempt, run, until

KEYS = {"AWS_ACCESS_KEY_ID": "test-key", "AWS_SECRET_ACCESS_KEY": "test-secret"}
SECRETS = {
    "sdmc-token": {"SDMC_TOKEN": "test-token"},
    "sdmc-s3": KEYS | {"AWS_ENDPOINT_URL": "http://s3:8333"},
}
S3_COMMAND = (
    "server -dir=/data -ip=s3 -ip.bind=s3 -master.telemetry=false -master.volumeSizeLimitMB=256"
    " -volume.max=0 -s3 -s3.port.iceberg=0 -s3.port.lance=0"
)


def docker(*words, **options):
    return run("docker", *words, **options).strip()


def variables(values):
    return [f"--env={name}={value}" for name, value in values.items()]


def logs(container):
    done = attempt("docker", "logs", container)
    return done.stdout + done.stderr


class Site:
    """A network, its S3 server, and the containers that a test starts on it."""

    def __init__(self, images, folder):
        self.images, self.folder = images, folder
        self.network = f"sdmc-test-{secrets.token_hex(4)}"
        self.containers = []
        self.secrets = dict(SECRETS)
        self.config_maps = {}
        docker("network", "create", "--internal", self.network)

    def start_s3(self):
        self.s3 = self.start("s3", *variables(KEYS), self.images["s3"], *S3_COMMAND.split())
        until("S3 is up", lambda: "Start Seaweed S3 API Server" in logs(self.s3))

    def close(self):
        for container in self.containers:
            print(f"--- {container}\n{logs(container)[-3000:]}")
        if self.containers:
            attempt("docker", "rm", "--force", "--volumes", *self.containers)
        docker("network", "rm", self.network)

    def start(self, host, *words):
        name = f"{self.network}-{len(self.containers)}-{host}"
        self.containers.append(name)
        where = [f"--network={self.network}", f"--network-alias={host}", f"--hostname={host}"]
        docker("run", "--detach", f"--name={name}", *where, *words)
        return name

    def add_config_map(self, manifest):
        binary = manifest.get("binaryData", {})
        data = {key: base64.b64decode(value) for key, value in binary.items()}
        self.config_maps[manifest["metadata"]["name"]] = manifest.get("data", data)

    def start_pod(self, host, pod, **more_variables):
        """With the pod's own arguments, variables, mounts, user, limits and read-only root."""
        (container,) = pod["containers"]
        values = {}
        for source in container["envFrom"]:
            ((kind, reference),) = source.items()
            values |= (self.secrets if kind == "secretRef" else self.config_maps)[reference["name"]]
        user, context = pod["securityContext"], container["securityContext"]
        assert context["readOnlyRootFilesystem"] and not context["allowPrivilegeEscalation"]
        assert "env" not in container and "command" not in container
        flags = [
            f"--user={user['runAsUser']}:{user['runAsGroup']}",
            "--read-only",
            "--security-opt=no-new-privileges",
            *(f"--cap-drop={name}" for name in context["capabilities"]["drop"]),
            *variables(values | more_variables),
            *(self.mount(pod, mount) for mount in container.get("volumeMounts", [])),
        ]
        limits = container["resources"]["limits"]
        flags.append(f"--memory={limits['memory'].removesuffix('i')}")
        if "cpu" in limits:
            flags.append(f"--cpus={limits['cpu']}")
        return self.start(host, *flags, self.images["sdmc"], *container["args"])

    def mount(self, pod, mount):
        (volume,) = (volume for volume in pod["volumes"] if volume["name"] == mount["name"])
        if "emptyDir" in volume:
            return f"--tmpfs={mount['mountPath']}:mode=1777"
        if "configMap" in volume:
            files = self.config_maps[volume["configMap"]["name"]]
        else:
            files = self.secrets[volume["secret"]["secretName"]]
            if items := volume["secret"].get("items"):
                files = {item["path"]: files[item["key"]] for item in items}
        folder = self.folder / secrets.token_hex(4)
        folder.mkdir(mode=0o755)
        for name, text in files.items():
            (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return f"--volume={folder}:{mount['mountPath']}:ro"

    def read_object(self, url):
        path = url.removeprefix("s3://")
        command = ["exec", self.s3, "/weed", "filer.cat", f"http://s3:8888/buckets/{path}"]
        return run("docker", *command, text=False)
