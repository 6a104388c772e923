"""An older binary to compare with. It takes minutes on some books, so its results may be kept."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable
from dataclasses import asdict, dataclass

import machine
import numpy as np
from binary import ROOT, Binary, Job, Results

KEPT_RESULTS = ROOT / "target" / "peers-baseline"


@dataclass(frozen=True)
class Baseline:
    binary: Binary
    keeps_results: bool

    def results(self, job: Job, measure: Callable[[Binary, Job], Results]) -> tuple[Results, bool]:
        """The results, and whether they are those of an earlier run."""
        if not self.keeps_results:
            return measure(self.binary, job), False
        file = KEPT_RESULTS / f"{self._key(job)}.npz"
        if file.exists():
            with np.load(file) as kept:
                fields = {name: kept[name] for name in kept.files}
            return Results(float(fields.pop("cpu")), str(fields.pop("estimator")), **fields), True
        results = measure(self.binary, job)
        KEPT_RESULTS.mkdir(parents=True, exist_ok=True)
        # An interrupted run must not leave half a file under the key.
        unfinished = file.with_suffix(".unfinished.npz")
        np.savez(unfinished, **asdict(results))
        unfinished.replace(file)
        return results, False

    def _key(self, job: Job) -> str:
        program = hashlib.sha256(self.binary.program.read_bytes()).hexdigest()
        tables = [job.model, job.product, job.database, job.sweep, job.columns()]
        text = json.dumps([program, machine.describe(), tables], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()
