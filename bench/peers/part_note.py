"""`step_up_note` on one thread: a fresh path against ORE and Numba, and its Greeks against ORE."""

from __future__ import annotations

import math
from dataclasses import replace
from statistics import median

import note_greeks
import numpy as np
import peer_numba_note
import peer_ore
from binary import Results
from cases import NOTE_OUTPUTS, NOTE_TERMS
from note_greeks import OUTPUTS, Trial
from part_generate import BASE_PATHS, SAMPLERS
from part_script import NOTE
from peer_ore import SCRIPTS, Ore, Request
from report import figure, median_and_range
from timing import fastest, timed

from bench import Bench

# The share of a Greek by which ORE's bumps or smoothing may bias it, before we call it wrong.
ORE_BIAS = 0.2
FEWEST_PATHS = 1 << 12

# A crude sample of every path runs as `full`, on the payoff as it is written.
PLAIN: dict[str, object] = {"estimator": "crude", "samples": 1 << 40}
OURS: dict[str, tuple[str, dict[str, object]]] = {
    **{f"`{sampler}`, plain": (sampler, PLAIN) for sampler in SAMPLERS},
    "`sobol`, smoothed": ("sobol", {"estimator": "full"}),
}


def _fastest_ore(ore: Ore, paths: int) -> tuple[Request, str]:
    settings = {
        f"`{sequence}`, {script}{', as a graph' if uses_graph else ''}": Request(
            paths, sequence, script=script, uses_graph=uses_graph
        )
        for sequence, script, uses_graph in [
            *(("MersenneTwisterAntithetic", s, graph) for s in SCRIPTS for graph in (False, True)),
            *((s, "backwards", False) for s in ("MersenneTwister", "Sobol", "SobolBrownianBridge")),
        ]
    }
    setting, on_setting = fastest(settings, ore.value, ore.clock)
    requests = {f"{n:,} paths": replace(settings[setting], paths=n) for n in _batches(paths)}
    batch, on_batch = fastest(requests, lambda r: _ore_price(ore, r, 2 * paths), ore.clock)
    return requests[batch], f"{on_setting} Then the size of one valuation is tried. {on_batch}"


def _batches(paths: int) -> tuple[int, ...]:
    """ORE holds a vector over all paths for each variable, so fewer may stay in a cache."""
    return (paths // 8, paths // 2, 2 * paths)


def _ore_price(ore: Ore, request: Request, paths: int) -> float:
    seeds = range(1, paths // request.paths + 1)
    return sum(ore.value(replace(request, seed=s)).outputs["price"] for s in seeds) / len(seeds)


def _paths(bench: Bench, ore: Ore) -> None:
    report, sizes = bench.report, bench.sizes
    report.text(f"### A fresh path of {NOTE_TERMS['fixings']} fixings")
    paths, ore_paths = sizes.note_paths, 8 * sizes.ore_paths
    loops = peer_numba_note.loops()
    loop, on_numba = fastest(loops, lambda loop: peer_numba_note.price(loop, paths // 8))
    request, on_ore = _fastest_ore(ore, sizes.ore_paths)

    times: dict[str, list[float]] = {name: [] for name in (*OURS, "ORE", "Numba")}
    prices: dict[str, tuple[float, float]] = {}
    for _ in range(bench.repeats):
        for name, (sampler, sweep) in OURS.items():
            job = replace(NOTE, sweep=sweep)
            small, large = (
                bench.sdmc.run(replace(job, database={"paths": count, "sampler": sampler}), 1)
                for count in (BASE_PATHS, BASE_PATHS + paths)
            )
            times[name].append(1e9 * (large.cpu - small.cpu) / paths)
            prices[name] = large.estimates[0, 0], large.errors[0, 0]
        seconds, (price, deviation) = timed(lambda: peer_numba_note.price(loops[loop], paths))
        times["Numba"].append(1e9 * seconds / paths)
        prices["Numba"] = price, deviation / math.sqrt(paths)
        seconds, price = timed(lambda: _ore_price(ore, request, ore_paths), ore.clock)
        times["ORE"].append(1e9 * seconds / ore_paths)
        # Its payoff is Numba's, and so is one path's deviation. Sobol repeats itself at every seed.
        distinct = request.paths if "Sobol" in request.sequence else ore_paths
        prices["ORE"] = price, deviation / math.sqrt(distinct)

    case, rows = NOTE_OUTPUTS["price"], []
    for name, nanoseconds in times.items():
        who = f"sdmc, {name}" if name in OURS else name
        price, error = prices[name]
        report.require_agreement(f"{who} on the note", case.score(price, error))
        rows.append([who, median_and_range(nanoseconds), f"{price:.4f} ± {error:.4f}"])
    report.table(["Who", "CPU ns a path", f"Price (exact: {case.value:.4f})"], rows)
    report.text(
        f"Medians of {bench.repeats}. Ours is the difference between two `full` runs that are"
        f" {paths:,} paths apart; the ratios take our faster sampler on the plain payoff, which"
        " is the peers' work. Our default smooths it, for a far smaller error."
    )
    report.text(
        "ORE's script runs forwards with a flag, or backwards without one. Its set-up is not timed,"
        f" and an antithetic pair counts as two paths. {on_ore}"
    )
    report.text(
        "Numba has `fastmath`, and its compilation is not timed. It draws nothing for a path that"
        f" has been called. {on_numba}"
    )
    for peer, floor, goal in (("ORE", 15, 40), ("Numba", 0.7, 2)):
        ratio = median(times[peer]) / min(median(times[f"`{s}`, plain"]) for s in SAMPLERS)
        report.ratio("A fresh path of the note", peer, ratio, floor, goal)


def _our_greeks(bench: Bench, seconds: float, seeds: range) -> list[Trial]:
    """The default, on the power of two of paths that takes about `seconds`."""

    def run(paths: int, seed: int) -> Results:
        job = replace(NOTE, database={"paths": paths, "seed": seed}, sweep={"outputs": OUTPUTS})
        return bench.sdmc.run(job, 1)

    # A short trial is partly start-up, so a second one is made at the size that it suggests.
    paths = bench.sizes.ore_paths
    for _ in range(2):
        paths = max(FEWEST_PATHS, 1 << round(math.log2(paths * seconds / run(paths, 1).cpu)))
    runs = [run(paths, seed) for seed in seeds]
    cpu, trials = median(results.cpu for results in runs), []
    for column, output in enumerate(OUTPUTS):
        pairs = np.array([(r.estimates[0, column], r.errors[0, column]) for r in runs])
        scores = np.array([NOTE_OUTPUTS[output].score(*pair) for pair in pairs])
        bench.report.require_agreement(f"sdmc on the note's {output}", scores)
        trials.append(
            Trial(output, f"the default (`{runs[0].estimator}`)", paths, pairs[:, 0], cpu)
        )
    return trials


def _row(who: str, trial: Trial) -> list[str]:
    bias = trial.estimates.mean() - NOTE_OUTPUTS[trial.output].value
    figures = map(figure, (trial.cpu, trial.true_error(), bias, trial.efficiency()))
    return [trial.output, who, trial.setting, f"{trial.paths:,}", *figures]


def _check_ore(bench: Bench, who: str, trial: Trial) -> None:
    case = NOTE_OUTPUTS[trial.output]
    lenient = replace(case, tolerance=ORE_BIAS * abs(case.value))
    error = trial.estimates.std(ddof=1) / math.sqrt(len(trial.estimates))
    score = lenient.score(trial.estimates.mean(), error)
    bench.report.require_agreement(f"{who} on the note's {trial.output}", score)


def _greeks(bench: Bench, ore: Ore) -> None:
    report, sizes = bench.report, bench.sizes
    report.text("### Its Greeks, by true error for the time")
    seeds = range(1, sizes.note_seeds + 1)
    rivals = {
        "ORE, by bumps": note_greeks.try_all(ore, note_greeks.by_bumps(sizes.ore_paths), seeds),
        # An adjoint valuation takes a little longer than two plain ones.
        "ORE, by adjoints": note_greeks.try_all(
            ore, note_greeks.by_adjoints(sizes.ore_paths // 2), seeds
        ),
    }
    seconds = median(trial.cpu for trials in rivals.values() for trial in trials)

    rows, others = [], []
    for ours in _our_greeks(bench, seconds, seeds):
        rows.append(_row("sdmc", ours))
        for who, trials in rivals.items():
            tried = [trial for trial in trials if trial.output == ours.output]
            best = max(tried, key=Trial.efficiency)
            _check_ore(bench, who, best)
            rows.append(_row(who, best))
            errors = "; ".join(f"{t.setting}: {figure(t.true_error())}" for t in tried)
            others.append([ours.output, who, errors])
            ratio = ours.efficiency() / best.efficiency()
            report.ratio(f"The note's {ours.output}", who, ratio, 100, 10_000)
    header = ["Output", "Who", "Setting", "Paths", "CPU s", "True error", "Mean miss", "Efficiency"]
    report.table(header, rows)
    report.text(
        f"A true error is the root mean square of the misses on {len(seeds)} seeds, and efficiency"
        " is 1 / (true error² × CPU seconds). We get the power of two of paths that takes about"
        " ORE's time. Our time is the whole command's, for all three Greeks. ORE's is for the"
        " valuations that the one Greek needs, without set-up."
    )
    report.text(
        "ORE runs on scrambled Sobol points with a bridge. Its best setting for each Greek is"
        " chosen on these same seeds, which favours it. Its finite-difference engine is not raced."
    )
    report.table(["Output", "Who", "True error at each setting"], others)


def run(bench: Bench) -> None:
    bench.report.text("## `step_up_note` on one thread")
    with peer_ore.start(bench.folder) as ore:
        _paths(bench, ore)
        _greeks(bench, ore)
