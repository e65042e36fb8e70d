"""Seconds from arrays in memory to a gradient norm of 1e-6, against the fastest peer."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from statistics import geometric_mean

from benchmarks.speed import cases, costs, solvers
from benchmarks.speed.race import Race, race
from benchmarks.speed.report import plot, summary, table

_RACES = {"suite": cases.suite, "checks": cases.checks}
_PARTS = [*_RACES, "growth", "iteration", "crossover"]


def run_races(makers: dict[str, Callable[[], cases.Case]], repeats: int) -> dict[str, Race]:
    races, rows = {}, []
    for name, make in makers.items():
        case = make()
        races[name] = race(case, repeats)
        memory = costs.peak_bytes(case) / costs.matrix_bytes(case.matrix)
        rows.append(summary(name, races[name], memory))
        print(f"{name}: {races[name].speedup:.1f} times as fast", file=sys.stderr)
    if races:
        print(table(rows))
        print(f"Geometric mean: {geometric_mean(r.speedup for r in races.values()):.2f}\n")
        print(table({"Problem": name, **result.others} for name, result in races.items()))
    return races


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of public data")
    parser.add_argument("--parts", nargs="+", choices=_PARTS, default=_PARTS)
    parser.add_argument("--only", default="", help="race only the problems whose name holds this")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--plot", type=Path, help="where to save the plot")
    arguments = parser.parse_args()
    measures = {
        "growth": costs.growth,
        "iteration": lambda: costs.small_iteration(arguments.data),
        "crossover": costs.crossover,
    }
    groups = {}
    for part in arguments.parts:
        print(f"## {part}\n")
        if part in measures:
            print(table(measures[part]()), flush=True)
            continue
        solvers.warm_up()
        makers = {
            n: make for n, make in _RACES[part](arguments.data).items() if arguments.only in n
        }
        groups[part] = run_races(makers, arguments.repeats)
    if arguments.plot and any(groups.values()):
        plot(groups, arguments.plot)


if __name__ == "__main__":
    main()
