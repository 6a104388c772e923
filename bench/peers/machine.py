"""The processor, which decides the kernels' floors."""

from __future__ import annotations

import os
import platform
from pathlib import Path


def _cpu_field(name: str) -> str:
    table = Path("/proc/cpuinfo")
    for line in table.read_text().splitlines() if table.exists() else []:
        key, _, value = line.partition(":")
        if key.strip() == name:
            return value.strip()
    return ""


def has_avx512() -> bool:
    return "avx512f" in _cpu_field("flags").split()


def describe() -> str:
    model = _cpu_field("model name") or platform.machine()
    vectors = "AVX-512" if has_avx512() else "no AVX-512, so kernel floors and goals are halved"
    return f"CPU: {model}, {os.cpu_count()} logical cores, {vectors}"
