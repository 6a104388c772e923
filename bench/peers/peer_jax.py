# mypy: disable-error-code="import-not-found, import-untyped"
"""JAX on one CPU thread, in doubles: an Asian call under local vol, by Euler's step in ln S."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

import jax
import jax.numpy as jnp

MODEL: Mapping[str, Any] = {
    "kind": "local-vol",
    "spot": 100.0,
    "rate": 0.03,
    "vol": 0.25,
    "elasticity": 0.4,
    "reference_spot": 100.0,
    "steps": 72,
    "scheme": "euler",
}
PRODUCT: Mapping[str, Any] = {"kind": "asian", "strike": 100.0, "maturity": 1.0, "fixings": 12}

# Wichura's algorithm AS 241 (1988): the numerator's and the denominator's coefficients, from the
# highest power down. Its third piece, for beyond 6.6 deviations, is left out.
CENTRE = (
    (2509.0809287301227, 5226.495278852854),
    (33430.57558358813, 28729.085735721943),
    (67265.7709270087, 39307.89580009271),
    (45921.95393154987, 21213.794301586597),
    (13731.69376550946, 5394.196021424751),
    (1971.5909503065513, 687.1870074920579),
    (133.14166789178438, 42.31333070160091),
    (3.3871328727963665, 1.0),
)
TAIL = (
    (0.0007745450142783414, 1.0507500716444169e-09),
    (0.022723844989269184, 0.0005475938084995345),
    (0.2417807251774506, 0.015198666563616457),
    (1.2704582524523684, 0.14810397642748008),
    (3.6478483247632045, 0.6897673349851),
    (5.769497221460691, 1.6763848301838038),
    (4.630337846156546, 2.053191626637759),
    (1.4234371107496835, 1.0),
)

# `threefry4x32` is left out: within these loops it compiles, and then runs for minutes on end.
GENERATORS = ("philox4x32", "philox2x32", "threefry2x32", "rbg")
BATCHES = (256, 1024, 4096, 16384)


def _by_wichura(key: Any, shape: tuple[int, ...]) -> Any:
    """JAX's own normals take most of a path's time, and these take less."""
    offset = jax.random.uniform(key, shape, minval=2.0**-53) - 0.5
    is_central = jnp.abs(offset) <= 0.425
    depth = jnp.sqrt(-jnp.log(0.5 - jnp.abs(offset)))
    x = jnp.where(is_central, 0.180625 - offset * offset, depth - 1.6)
    above, below = 0.0, 0.0
    for centre, tail in zip(CENTRE, TAIL, strict=True):
        above = above * x + jnp.where(is_central, centre[0], tail[0])
        below = below * x + jnp.where(is_central, centre[1], tail[1])
    return jnp.where(is_central, offset, jnp.sign(offset)) * above / below


NORMALS = {"`jax.random.normal`": jax.random.normal, "Wichura's inverse": _by_wichura}


@dataclass(frozen=True)
class Loop:
    # Whether the steps between two fixings are written out, or scanned.
    is_unrolled: bool
    draws_at_once: bool


LOOPS = {
    "unrolled steps, drawn for each fixing": Loop(is_unrolled=True, draws_at_once=False),
    "unrolled steps, drawn at once": Loop(is_unrolled=True, draws_at_once=True),
    "scanned steps, drawn for each fixing": Loop(is_unrolled=False, draws_at_once=False),
    "scanned steps, drawn at once": Loop(is_unrolled=False, draws_at_once=True),
}


@dataclass(frozen=True)
class Setting:
    generator: str = GENERATORS[0]
    normals: Callable[[Any, tuple[int, ...]], Any] = _by_wichura
    loop: Loop = Loop(is_unrolled=False, draws_at_once=False)
    batch: int = 1024


@contextmanager
def one_thread() -> Iterator[None]:
    """XLA sizes its pool when it first runs, so all use of JAX must be within this."""
    os.environ["PJRT_NPROC"] = "1"
    jax.config.update("jax_platforms", "cpu")
    jax.config.update("jax_enable_x64", True)
    jax.config.update("jax_cpu_enable_async_dispatch", False)
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    # The threads that it starts inherit the one core, whatever it makes of the variable.
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


@cache
def _compile(setting: Setting) -> Any:
    fixings, loop = PRODUCT["fixings"], setting.loop
    shape = (MODEL["steps"] // fixings, setting.batch)
    dt = PRODUCT["maturity"] / MODEL["steps"]
    discount = math.exp(-MODEL["rate"] * PRODUCT["maturity"])

    # A level is ln (S / reference_spot).
    def step(levels: Any, shocks: Any) -> tuple[Any, None]:
        deviation = MODEL["vol"] * math.sqrt(dt) * jnp.exp((MODEL["elasticity"] - 1) * levels)
        return levels + MODEL["rate"] * dt + deviation * (shocks - deviation / 2), None

    def to_fixing(state: tuple[Any, Any], source: Any) -> tuple[tuple[Any, Any], None]:
        levels, fixed = state
        shocks = source if loop.draws_at_once else setting.normals(source, shape)
        if loop.is_unrolled:
            for row in shocks:
                levels, _ = step(levels, row)
        else:
            levels, _ = jax.lax.scan(step, levels, shocks)
        return (levels, fixed + jnp.exp(levels)), None

    def price_batches(key: Any, batches: Any) -> Any:
        def add_batch(number: Any, moments: Any) -> Any:
            own = jax.random.fold_in(key, number)
            if loop.draws_at_once:
                sources = setting.normals(own, (fixings, *shape))
            else:
                sources = jax.random.split(own, fixings)
            levels = jnp.full(setting.batch, math.log(MODEL["spot"] / MODEL["reference_spot"]))
            (_, fixed), _ = jax.lax.scan(to_fixing, (levels, jnp.zeros(setting.batch)), sources)
            means = MODEL["reference_spot"] / fixings * fixed
            values = discount * jnp.maximum(means - PRODUCT["strike"], 0.0)
            return moments + jnp.stack([values.mean(), (values * values).mean()])

        return jax.lax.fori_loop(0, batches, add_batch, jnp.zeros(2)) / batches

    return jax.jit(price_batches)


def price(setting: Setting, paths: int) -> tuple[float, float]:
    """The price and its standard error. The first call with a setting compiles it."""
    batches, rest = divmod(paths, setting.batch)
    assert rest == 0, "a part of a batch would be timed as if it had been priced"
    mean, square = _compile(setting)(jax.random.key(1, impl=setting.generator), batches).tolist()
    return mean, math.sqrt((square - mean * mean) / paths)
