"""The Compose file, with a client on the host."""

import secrets
import socket

from support import BINARY, DEPLOY, SMALL_JOB, attempt, environment, run, single_process, until


def test_the_compose_cluster_runs_a_job(images, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    env = environment(
        SDMC_IMAGE=images["sdmc"],
        SEAWEEDFS_IMAGE=images["s3"],
        SDMC_TOKEN="test-token",
        SDMC_PORT=port,
        SDMC_COORDINATOR=f"http://127.0.0.1:{port}",
    )
    plugin = attempt("docker", "compose", "version").returncode == 0
    compose = ["docker", "compose"] if plugin else ["docker-compose"]
    compose += ["-f", DEPLOY / "compose.yaml", "-p", f"sdmc-test-{secrets.token_hex(4)}"]
    (tmp_path / "job.toml").write_text(SMALL_JOB)
    try:
        run(*compose, "up", "--detach", env=env)
        until(
            "three workers join", lambda: "3 workers" in attempt(BINARY, "status", env=env).stdout
        )
        run(BINARY, "run", "job.toml", env=env, cwd=tmp_path)
    finally:
        print(attempt(*compose, "logs", "--tail=20", env=env).stdout)
        run(*compose, "down", "--volumes", "--timeout=1", env=env)
    assert (tmp_path / "job.parquet").read_bytes() == single_process(SMALL_JOB, tmp_path / "single")
