"""Payoffs written in Python: an Asian beside the built-in one, and a book of autocallables."""

from __future__ import annotations

import math
import statistics
from dataclasses import replace

import numpy as np
from binary import ROOT, Job, Results, asian
from cases import NOTE_MODEL, NOTE_TERMS
from contract import FIXINGS, GREEKS, Array, draw_book
from measure import Entry
from report import figure, median_and_range

from bench import Bench

PAYOFFS = str(ROOT / "tests" / "fixtures" / "payoffs.py")
RIVAL_POINTS = 100
NOTE = Job(
    model=NOTE_MODEL,
    product={"payoffs": PAYOFFS, "kind": "step_up_note", "side": None, **NOTE_TERMS},
)


def _scores(ours: Results, theirs: Results) -> Array:
    """The gaps in errors, on the points that both priced."""
    points = min(len(ours.errors), len(theirs.errors))
    gaps = ours.estimates[:points] - theirs.estimates[:points]
    return np.asarray(gaps / np.hypot(ours.errors[:points], theirs.errors[:points]))


def _asian(bench: Bench) -> None:
    report, sizes = bench.report, bench.sizes
    report.text(f"### An Asian call of {FIXINGS} fixings")
    book = draw_book(sizes.drawn_points, {"vol": (0.1, 0.3), "strike": (45.0, 55.0)})
    one = Job(asian(), {"paths": 2 * sizes.generated_paths}, {"estimator": "full"})
    works = {
        "one price": one,
        "one point with Greeks": replace(one, sweep={**one.sweep, "outputs": GREEKS}),
        "a book with Greeks": Job(
            asian(), {"paths": sizes.drawn_paths}, {"outputs": GREEKS}, book=book
        ),
    }
    rows = []
    for work, built_in in works.items():
        scripted = replace(built_in, product={**built_in.product, "payoffs": PAYOFFS})
        pairs = [
            (bench.sdmc.run(scripted, 1), bench.sdmc.run(built_in, 1)) for _ in range(bench.repeats)
        ]
        report.require_agreement(f"the scripted Asian, in {work},", _scores(*pairs[0]))
        times = [median_and_range([pair[side].cpu for pair in pairs]) for side in (0, 1)]
        ratio = statistics.median(ours.cpu / theirs.cpu for ours, theirs in pairs)
        rows.append([work, *times, figure(ratio)])
        report.ratio(f"A scripted Asian: {work}", "the built-in", 1 / ratio, 0.5, 1 / 1.2)
    report.table(["Work, one thread", "Script, CPU s", "Built-in, CPU s", "Ratio"], rows)


def _note(bench: Bench) -> None:
    report, sizes = bench.report, bench.sizes
    report.text(f"### {sizes.drawn_points:,} points of `step_up_note`")
    book = draw_book(sizes.drawn_points, {"spot": (85.0, 105.0), "vol": (0.15, 0.35)})
    job = replace(NOTE, database={"paths": sizes.drawn_paths}, sweep={"outputs": GREEKS}, book=book)
    ours = bench.sdmc.run(job)

    def full(paths: int) -> tuple[Results, float]:
        few = {name: values[:RIVAL_POINTS] for name, values in book.items()}
        sweep = {**job.sweep, "estimator": "full"}
        results = bench.sdmc.run(replace(job, database={"paths": paths}, sweep=sweep, book=few))
        return results, results.cpu * sizes.drawn_points / RIVAL_POINTS

    trial = sizes.drawn_paths // 4
    paths = 1 << round(math.log2(trial * ours.cpu / full(trial)[1]))
    rival, cpu = full(paths)
    report.require_agreement("the default run of the notes", _scores(ours, rival))
    errors = [np.median(results.errors[:RIVAL_POINTS], axis=0) for results in (ours, rival)]
    gains = Entry(ours.errors, ours.cpu).advantage_over(Entry(rival.errors, cpu))
    report.text(
        f"`full` has the power of two of paths that takes about the default's time. It prices the"
        f" first {RIVAL_POINTS} points, on which the errors are compared, and its time is scaled."
    )
    report.table(
        ["Who", "Paths", "CPU s for the book", f"Median error: {' / '.join(GREEKS)}"],
        [
            [who, f"{count:,}", figure(seconds), " / ".join(map(figure, error))]
            for who, count, seconds, error in [
                (f"sdmc (`{ours.estimator}`)", sizes.drawn_paths, ours.cpu, errors[0]),
                ("`full`", paths, cpu, errors[1]),
            ]
        ],
    )
    for output, gain in zip(GREEKS, gains, strict=True):
        report.ratio(f"The book of notes: {output}", "`full` with `sobol`", gain, 30, 300)


def run(bench: Bench) -> None:
    bench.report.text("## Payoffs written in Python")
    _asian(bench)
    _note(bench)
