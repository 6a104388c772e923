"""ORE's scripted trade for `step_up_note`, valued by Monte Carlo in a process of its own.

ORE carries its own QuantLib, and SWIG shares its table of types between modules. So it is kept
apart from the other peers, in ore_process.py.
"""

from __future__ import annotations

import json
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path

from cases import NOTE_MODEL

SCRIPTS = {
    "forwards": """
        NUMBER i, alive, owed, level;
        alive = 1;
        owed = 100;
        FOR i IN (1, SIZE(Fixings), 1) DO
            owed = owed + 100 * Coupon;
            level = Asset(Fixings[i]);
            IF alive == 1 AND level >= Trigger * Strike THEN
                Note = PAY(owed, Fixings[i], Fixings[i], Money);
                alive = 0;
            END;
        END;
        IF alive == 1 THEN
            owed = 100;
            IF level < KnockIn * Strike THEN owed = 100 * level / Strike; END;
            Note = PAY(owed, Maturity, Maturity, Money);
        END;
    """,
    # An earlier call overwrites a later one. Adjoints through a flag such as `alive` are wrong.
    "backwards": """
        NUMBER i, owed, level;
        level = Asset(Maturity);
        owed = 100;
        IF level < KnockIn * Strike THEN owed = 100 * level / Strike; END;
        Note = PAY(owed, Maturity, Maturity, Money);
        owed = 100 + 100 * Coupon * SIZE(Fixings);
        FOR i IN (SIZE(Fixings), 1, -1) DO
            IF Asset(Fixings[i]) >= Trigger * Strike THEN
                Note = PAY(owed, Fixings[i], Fixings[i], Money);
            END;
            owed = owed - 100 * Coupon;
        END;
    """,
}
# Its other Sobol sequences ignore the seed, so they cannot show a mean squared error.
SCRAMBLED_SOBOL = "Burley2020SobolBrownianBridge"


@dataclass(frozen=True)
class Request:
    paths: int
    sequence: str = SCRAMBLED_SOBOL
    seed: int = 1
    script: str = "backwards"
    uses_graph: bool = False
    # How far the adjoints smooth a jump. None asks for the price alone.
    smoothing: float | None = None
    spot: float = NOTE_MODEL["spot"]
    vol: float = NOTE_MODEL["vol"]


@dataclass(frozen=True)
class Valuation:
    cpu: float
    outputs: dict[str, float]


class Ore:
    def __init__(self, process: subprocess.Popen[str]) -> None:
        self._process = process
        self._cpu = 0.0

    def value(self, request: Request) -> Valuation:
        assert self._process.stdin and self._process.stdout
        print(json.dumps(asdict(request)), file=self._process.stdin, flush=True)
        if not (line := self._process.stdout.readline()):
            raise RuntimeError(f"ORE ended with {self._process.wait()} on {request}")
        valuation = Valuation(**json.loads(line))
        self._cpu += valuation.cpu
        return valuation

    def clock(self) -> float:
        """The CPU seconds of all its valuations so far."""
        return self._cpu


@contextmanager
def start(folder: Path) -> Iterator[Ore]:
    """Its logs go to `folder`."""
    command = [sys.executable, str(Path(__file__).with_name("ore_process.py")), str(folder)]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as process:
        yield Ore(process)
