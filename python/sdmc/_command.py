"""Runs the command on a job, follows its log, and stops it when the call is interrupted."""

from __future__ import annotations

import json
import logging
import os
import re
import selectors
import subprocess
import time
from collections.abc import Callable, Sequence
from typing import Any

from sdmc._binary import find_binary
from sdmc._errors import JobError, RunError
from sdmc._job import Layout
from sdmc._progress import Meter

_LOG = logging.getLogger("sdmc")

# They would send a call's results to files.
_IGNORED = ("SDMC_OUT", "SDMC_TOTALS", "SDMC_REPORT")

# The lines about a job's input, which its rows repeat.
_DOUBTS = ("warning on ", "skipping the trade ")

# On workers, a script's fault ends the job as any failure does.
_SCRIPT_FAULT = re.compile(r"the job failed: .*\S:\d+:\d+: ")

_BAD_INPUT = 2
_TICK = 0.1

# The command takes up to half a second to stop. Its workers end with it, even if it is killed.
_GRACE = 0.7


class Command:
    """One run of the command.

    Attributes:
        doubts: The warnings that it gave about the job's input.
    """

    def __init__(self, layout: Layout, meter: Meter | None = None) -> None:
        self._layout, self._meter = layout, meter or Meter()
        self.doubts: list[str] = []
        self._errors: list[str] = []
        self._unread = b""

    def run(self, words: Sequence[str], meanwhile: Callable[[], object] = lambda: None) -> str:
        """Runs a subcommand with its flags, calls `meanwhile`, and returns what was printed."""
        folder, binary = self._layout.folder, find_binary()
        flags = [f"--driver={folder}", "--log-format=json", "--log-level=info"]
        with open(folder / "printed", "w+", encoding="utf-8") as printed:
            try:
                # It stays in our process group, so that Ctrl-C also stops a call in another thread.
                process = subprocess.Popen(
                    [str(binary), *words, *flags, "--", self._layout.argument],
                    stdin=subprocess.PIPE,
                    stdout=printed,
                    stderr=subprocess.PIPE,
                    bufsize=0,
                    env={k: v for k, v in os.environ.items() if k not in _IGNORED},
                )
            except OSError as error:
                raise RunError(f"cannot start {binary}: {error.strerror}") from None
            with process:
                try:
                    meanwhile()
                    self._follow(process)
                    status = process.wait()
                except BaseException:
                    self._stop(process)
                    raise
                finally:
                    self._meter.clear()
            if status != 0:
                raise self._failure(status)
            printed.seek(0)
            return printed.read()

    def _follow(self, process: subprocess.Popen[bytes], deadline: float | None = None) -> None:
        """Reads the log until the command and all its workers have closed it."""
        assert process.stderr is not None
        with selectors.DefaultSelector() as selector:
            selector.register(process.stderr, selectors.EVENT_READ)
            while deadline is None or time.monotonic() < deadline:
                if selector.select(_TICK if deadline is None else _TICK / 5):
                    chunk = process.stderr.read(1 << 16)
                    *lines, self._unread = (self._unread + (chunk or b"\n")).split(b"\n")
                    for line in filter(None, lines):
                        self._take(line.decode(errors="replace"))
                    if not chunk:
                        return
                if deadline is None:
                    self._meter.tick()

    def _stop(self, process: subprocess.Popen[bytes]) -> None:
        """Lets the command end its workers and give up its hold on the store."""
        try:
            process.terminate()
            self._follow(process, time.monotonic() + _GRACE)
        finally:
            process.kill()
            process.wait()
        # A coordinator's job outlives its client, and the last words say how to cancel it.
        for error in self._errors:
            if "sdmc cancel" in error:
                self._meter.clear()
                _LOG.warning("%s", error)

    def _take(self, line: str) -> None:
        """Acts on a line of the log. A bad flag and a panic come as plain text."""
        try:
            entry: Any = json.loads(line)
            level, message = entry["level"], entry["message"]
        except (ValueError, LookupError, TypeError):
            if not line.startswith(("Usage: ", "For more information")):
                self._errors.append(line.removeprefix("error: "))
            return
        if message == "progress":
            self._meter.update(entry["stage"], entry["tasks"], entry["done"])
        elif level == "ERROR":
            self._errors.append(message)
        elif level != "WARN":
            _LOG.info("%s", message)
        elif message.startswith(_DOUBTS):
            self.doubts.append(message)
        else:
            self._meter.clear()
            _LOG.warning("%s", self._layout.places.translate(message))

    def _failure(self, status: int) -> Exception:
        """The exception for an exit status."""
        message = self._layout.places.translate("\n".join(self._errors))
        if status == _BAD_INPUT or _SCRIPT_FAULT.match("\n".join(self._errors[-1:])):
            return JobError(message)
        ending = f"was ended by signal {-status}" if status < 0 else f"ended with status {status}"
        return RunError(message or f"the sdmc command {ending}")
