"""submit.py on a real Slurm, of one node on loopback. It must run as root."""

import os
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest
from support import (
    BINARY,
    BOOK,
    BOOK_JOB,
    DEPLOY,
    SMALL_JOB,
    attempt,
    environment,
    night,
    run,
    single_process,
    until,
)

CONFIGURATION = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket={folder}/munge.socket,cred_expire=5
SlurmUser=root
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
MaxArraySize=5
NodeName={host} NodeAddr=127.0.0.1 CPUs=5
PartitionName=main Nodes=ALL Default=YES State=UP
"""


@pytest.fixture(scope="module")
def slurm():
    """The environment in which Slurm's commands reach this cluster."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        folder.chmod(0o755)
        sockets = [socket.create_server(("127.0.0.1", 0)) for _ in range(2)]
        ports = [free.getsockname()[1] for free in sockets]
        for free in sockets:
            free.close()
        host = socket.gethostname().split(".")[0]
        (folder / "slurm.conf").write_text(
            CONFIGURATION.format(host=host, ports=ports, folder=name)
        )
        (folder / "munge.key").write_bytes(os.urandom(128))
        (folder / "munge.key").chmod(0o600)
        env = environment(SLURM_CONF=folder / "slurm.conf")
        files = [f"--{kind}-file={name}/munge.{kind}" for kind in ("key", "pid", "seed")]
        munge = ["munged", "--foreground", f"--socket={name}/munge.socket", *files]
        daemons = [subprocess.Popen(munge, env=env)]
        try:
            until("munge is up", (folder / "munge.socket").exists, 30)
            daemons += [subprocess.Popen([part, "-D"], env=env) for part in ("slurmctld", "slurmd")]
            until("the node is up", lambda: "idle " in attempt("sinfo", env=env).stdout, 60)
            yield env
        finally:
            attempt("scancel", "--partition=main", env=env)
            for daemon in reversed(daemons):
                daemon.terminate()
                daemon.wait()


def submit(env, folder, job, *flags):
    (folder / "job.toml").write_text(job)
    script = DEPLOY / "slurm/submit.py"
    return attempt(script, "job.toml", f"--sdmc={BINARY}", *flags, env=env, cwd=folder)


def log(folder, name):
    return "".join(file.read_text() for file in folder.glob(f"sdmc-logs/*/{name}.log"))


def drain(env):
    until("the queue is empty", lambda: not run("squeue", "--noheader", env=env))


def test_chained_arrays_with_a_task_killed_and_requeued_give_the_same_bytes(slurm, tmp_path):
    (tmp_path / "book.csv").write_text(BOOK)
    done = submit(slurm | {"SDMC_STALL": "merge:8"}, tmp_path, BOOK_JOB)
    assert done.returncode == 0, done.stderr
    # Fourteen tasks, under the site's limit on an array.
    assert "generate: job 1, an array of 5" in done.stderr
    (tmp_path / "job.toml").write_text("an edit after submission changes nothing")
    (tmp_path / "book.csv").unlink()

    until("a merge is under way", lambda: "stalling" in log(tmp_path, "merge-1"))
    run("scontrol", "requeue", "3_1", env=slurm)
    until("it is killed", lambda: "REQUEUE" in log(tmp_path, "merge-1"))
    assert not list(tmp_path.glob("sdmc-store/databases/*/tasks/merge/0000001.json"))
    drain(slurm)

    assert log(tmp_path, "merge-1").count("stalling") == 2
    assert "JobState=COMPLETED" in run("scontrol", "show", "job", done.stdout.strip(), env=slurm)
    # The last job would quietly do whatever the arrays had left undone.
    assert " done in " not in log(tmp_path, "results")
    assert (tmp_path / "job.parquet").read_bytes() == single_process(BOOK_JOB, tmp_path / "single")

    again = submit(slurm, tmp_path, SMALL_JOB.replace("to = 55", "to = 56"), "--out=again.parquet")
    assert "generate" not in again.stderr and "estimate" in again.stderr
    drain(slurm)
    assert (tmp_path / "again.parquet").exists()


def test_a_desks_book_gives_the_same_rows_and_totals(slurm, tmp_path):
    job, expected = night(tmp_path)
    done = submit(slurm, tmp_path, job, "--totals={date}.parquet", "--date=2026-12-21")
    assert done.returncode == 0, done.stderr
    drain(slurm)
    assert " done in " not in log(tmp_path, "results")
    names = ["job.parquet", "2026-12-21.parquet"]
    assert [(tmp_path / name).read_bytes() for name in names] == expected


def test_a_failed_stage_cancels_the_rest(slurm, tmp_path):
    (tmp_path / "sdmc-store").mkdir()
    (tmp_path / "sdmc-store/databases").write_text("a file where a folder must be")
    assert submit(slurm, tmp_path, SMALL_JOB).returncode == 0
    drain(slurm)
    assert "error:" in log(tmp_path, "generate-0") and not log(tmp_path, "split-0")


def test_a_bad_job_or_option_submits_nothing(slurm, tmp_path):
    done = submit(slurm, tmp_path, SMALL_JOB.replace("vol = 0.2", "vol = -1"))
    assert done.returncode == 2 and "job.toml:5" in done.stderr
    done = submit(slurm, tmp_path, SMALL_JOB, "--", "--partition=absent")
    assert done.returncode == 1 and "partition" in done.stderr
    assert not run("squeue", "--noheader", env=slurm)
