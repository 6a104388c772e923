"""A long run shows progress, and stops with its caller."""

import contextlib
import logging
import os
import pty
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from desk import single

import sdmc


def long_job(paths=1 << 26):
    job = single(kind="asian", side="call", strike=100, fixings=64)
    job["database"] = {"paths": paths, "chunk_paths": 1 << 14}
    return job | {"sweep": {"estimator": "structured"}}


def wait_until(holds, seconds=60):
    deadline = time.monotonic() + seconds
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def committed():
    return set(Path().glob("sdmc-store/databases/*/tasks/generate/*.json"))


def is_running(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@contextlib.contextmanager
def started(job, stderr=subprocess.PIPE, **options):
    """A Python in the middle of a run, and the processes under it."""
    script = (
        "import sdmc, signal, sys\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"try: sdmc.run({job}, **{options})\n"
        "except KeyboardInterrupt: print('stopped', flush=True); sys.stdin.read()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": stderr}
    with subprocess.Popen(
        [sys.executable, "-c", script], start_new_session=True, **pipes
    ) as python:
        try:
            wait_until(committed)
            yield python, psutil.Process(python.pid).children(recursive=True)
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(python.pid, signal.SIGKILL)


# A terminal signals the whole group, and some notebooks only their kernel.
@pytest.mark.parametrize("send", [os.kill, os.killpg])
@pytest.mark.parametrize("workers", [None, 2])
def test_ctrl_c_stops_a_run_within_a_second_and_leaves_nothing(send, workers, tmp_path):
    with started(long_job(), workers=workers) as (python, children):
        assert len(children) == 1 + (workers or 0)
        start = time.monotonic()
        send(python.pid, signal.SIGINT)
        assert python.stdout.readline() == b"stopped\n"
        assert time.monotonic() - start < 1
        assert not any(map(psutil.Process.is_running, children))
        assert not list(tmp_path.glob("sdmc-*"))
        assert python.communicate() == (b"", b"")


def test_the_next_call_goes_on_from_there_to_the_same_bits(caplog):
    job = long_job(1 << 20)
    with started(job, threads=1) as (python, _):
        python.send_signal(signal.SIGINT)
        assert python.stdout.readline() == b"stopped\n"
    done = len(committed())
    caplog.set_level(logging.INFO, "sdmc")
    rows = sdmc.run(job).rows
    assert re.search(rf"generate: 64 tasks done in .* {done} of them reused", caplog.text)
    assert rows == sdmc.run(job, "fresh").rows


def test_the_command_ends_when_python_is_killed():
    with started(long_job(), workers=1) as (python, children):
        assert len(children) == 2
        python.kill()
        wait_until(lambda: not any(map(is_running, children)), 5)


def test_a_terminal_gets_a_bar_that_is_cleared():
    screen, terminal = pty.openpty()
    with started(long_job(), terminal) as (python, _):
        os.close(terminal)
        shown = ""
        while not re.search(r"generate +[#-]{24} \d+/4,096 tasks, \d+ s, about .* left", shown):
            shown += os.read(screen, 4096).decode()
        python.send_signal(signal.SIGINT)
        assert python.stdout.readline() == b"stopped\n"
        shown += os.read(screen, 1 << 16).decode()
    os.close(screen)
    assert re.search(r"\r {40,}\r$", shown) and "\n" not in shown
