"""Timing a peer in this process, and finding its best setting on this machine."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from typing import TypeVar

from report import figure

T = TypeVar("T")


def timed(work: Callable[[], T], clock: Callable[[], float] = time.process_time) -> tuple[float, T]:
    start = clock()
    result = work()
    return clock() - start, result


def fastest(
    settings: Mapping[str, T],
    trial: Callable[[T], object],
    clock: Callable[[], float] = time.process_time,
) -> tuple[str, str]:
    """The name of the fastest setting, and a sentence on how the others did."""

    def seconds(setting: T) -> float:
        # The first trial pays for compilation and cold caches.
        return min(timed(lambda: trial(setting), clock)[0] for _ in range(3))

    times = {name: seconds(setting) for name, setting in settings.items()}
    best, *others = sorted(times, key=times.__getitem__)
    slower = "; ".join(f"{name}, {figure(times[name] / times[best])}×" for name in others)
    return best, f"Its fastest setting here is {best}. The others' times: {slower}."
