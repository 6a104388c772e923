"""Shows how far a run is, on one line of a terminal or a notebook that is cleared at the end."""

from __future__ import annotations

import contextlib
import html
import importlib
import os
import sys
import time
from typing import Any

# A run that is over sooner shows nothing.
_PATIENCE = 0.5
_PERIOD = 0.2
_BAR = 24


class Meter:
    """Follows a run's counts of tasks, and draws nothing."""

    def __init__(self) -> None:
        self._start = time.monotonic()
        self._due = self._start + _PATIENCE
        self._stage, self._tasks, self._done = "starting", 0, 0
        self._first_seen = self._start, 0

    @staticmethod
    def choose(wanted: bool | None) -> Meter:
        """The meter for where Python runs. By default, a pipe or a log file gets none."""
        if wanted is False:
            return Meter()
        shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
        if hasattr(shell, "kernel"):
            return _NotebookMeter()
        return _TerminalMeter() if sys.stderr and (wanted or sys.stderr.isatty()) else Meter()

    def update(self, stage: str, tasks: int, done: int) -> None:
        """Takes the latest count of a stage."""
        if stage != self._stage:
            self._first_seen = time.monotonic(), done
        self._stage, self._tasks, self._done = stage, tasks, done

    def tick(self) -> None:
        """Draws, if it is time to."""
        now = time.monotonic()
        if now < self._due:
            return
        self._due = now + _PERIOD
        parts = [f"{self._done:,}/{self._tasks:,} tasks"] if self._tasks else []
        parts.append(_duration(now - self._start))
        since, before = self._first_seen
        if before < self._done < self._tasks:
            left = (now - since) * (self._tasks - self._done) / (self._done - before)
            parts.append(f"about {_duration(left)} left")
        self._draw(self._stage, self._done / max(self._tasks, 1), ", ".join(parts))

    def clear(self) -> None:
        """Removes what was drawn."""

    def _draw(self, stage: str, share: float, figures: str) -> None:
        """Replaces the line."""


class _TerminalMeter(Meter):
    """A bar of text on standard error."""

    _length = 0

    def _draw(self, stage: str, share: float, figures: str) -> None:
        bar = ("#" * round(share * _BAR)).ljust(_BAR, "-")
        width = 80
        with contextlib.suppress(OSError, ValueError):
            width = os.get_terminal_size(sys.stderr.fileno()).columns or width
        # A line that wraps cannot be drawn over.
        line = f"{stage:<10} {bar} {figures}"[: width - 1].ljust(self._length)
        self._length = len(line)
        print(f"\r{line}", end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._length:
            print(f"\r{' ' * self._length}\r", end="", file=sys.stderr, flush=True)
            self._length = 0


class _NotebookMeter(Meter):
    """An HTML bar that is updated in place, which needs no widgets."""

    _handle: Any = None

    def _draw(self, stage: str, share: float, figures: str) -> None:
        bar = f"<code>{html.escape(stage)}</code> <progress value='{share:.3f}'></progress>"
        forms = {"text/plain": f"{stage}: {figures}", "text/html": f"{bar} {figures}"}
        if self._handle is None:
            self._handle = importlib.import_module("IPython.display").DisplayHandle()
            self._handle.display(forms, raw=True)
        else:
            self._handle.update(forms, raw=True)

    def clear(self) -> None:
        if self._handle is not None:
            self._handle.update({"text/plain": ""}, raw=True)


def _duration(seconds: float) -> str:
    """A time in its plainest unit."""
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
