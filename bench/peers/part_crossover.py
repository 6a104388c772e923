"""The smallest sweep at which `structured` beats `full`, and whether `auto` knows it."""

from __future__ import annotations

from contract import AVERAGES, OUTPUTS
from measure import Entry, book_job, run_checked, sobol_line
from report import figure

from bench import Bench


def _choice(bench: Bench, average: str, points: int) -> str:
    job = book_job(average, points, None, paths=bench.sizes.book_paths)
    return bench.sdmc.check(job, "estimator")


def _switch(bench: Bench, average: str) -> str:
    low, high = 0, bench.sizes.book_points
    if _choice(bench, average, high) == "full":
        return f"`auto` still picks `full` at {high:,} points."
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if _choice(bench, average, middle) == "full" else (low, middle)
    return f"`auto` picks `structured` from {high:,}."


def _run_average(bench: Bench, average: str) -> None:
    report, sizes = bench.report, bench.sizes
    report.text(f"### The {average} average")
    line = sobol_line(bench, average)
    rows = []
    first_win: dict[str, int] = {}
    for points in sizes.crossover_points:
        job = book_job(average, points, "structured", paths=sizes.book_paths)
        results = run_checked(bench, "`structured`", average, job)
        full = line.at(points)
        advantages = Entry(results.errors, results.cpu).advantage_over(full)
        rows.append(
            [
                f"{points:,}",
                figure(results.cpu),
                figure(float(full.cpu)),
                *(f"{figure(advantage)}×" for advantage in advantages),
                f"`{_choice(bench, average, points)}`",
            ]
        )
        for column, output in enumerate(OUTPUTS):
            if advantages[column] > 1:
                first_win.setdefault(output, points)
        if advantages.min() > 1:
            break
    report.table(["Points", "`structured` CPU s", "`full` CPU s", *OUTPUTS, "`auto` picks"], rows)
    wins = ", ".join(f"{output} {first_win.get(output, 'none')}" for output in OUTPUTS)
    report.text(f"The fewest points tried at which it wins: {wins}. {_switch(bench, average)}")


def run(bench: Bench) -> None:
    bench.report.text("## The smallest sweep at which `structured` beats `full`")
    bench.report.text(
        "`structured`'s measure over that of `full` with `sobol`, on the book's first points and"
        " the same paths, until it wins on every output. `full`'s time is on the line through its"
        f" runs of 1 and {bench.sizes.sobol_points} points."
    )
    for average in AVERAGES:
        _run_average(bench, average)
