"""Seconds from arrays in memory to the same accuracy, against the fastest peer."""

import argparse
import json
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

from benchmarks.speed import cases, costs, l1_cases, l1_solvers, report, solvers
from benchmarks.speed.ablation import ablation
from benchmarks.speed.peer import timed
from benchmarks.speed.race import Final, Race, in_child
from solver import compiled

_RACES: dict[str, tuple[Callable[[Path], Mapping[str, Callable[[], Any]]], ModuleType]] = {
    "suite": (cases.suite, solvers),
    "unseen": (cases.unseen, solvers),
    "small": (cases.small, solvers),
    "checks": (cases.checks, solvers),
    "l1": (l1_cases.l1, l1_solvers),
}
_PARTS = [*_RACES, "growth", "iteration", "crossover", "ablation"]


def _our_warm_up() -> float:
    """In a child, since threads do not survive the forks to come."""
    return (in_child(lambda: iter(timed(compiled.warm)[:1]), None) or [])[0]


def run_races(part: str, arguments: argparse.Namespace) -> dict[str, Final]:
    makers, lineup = _RACES[part]
    file = arguments.settings
    kept = json.loads(file.read_text()) if file and file.exists() else {}
    warm_ups = {"ours": _our_warm_up()} if arguments.repeats else {}
    finals, trials = {}, {}
    for name, make in makers(arguments.data).items():
        if arguments.only not in name:
            continue
        case, trials[name] = make(), kept.setdefault(name, {})
        peers = lineup.peers_for(case)
        race = Race(case, lineup.ours, peers, trials[name], arguments.margin, warm_ups)
        race.search()
        if arguments.repeats:
            finals[name] = race.final(arguments.repeats)
            print(f"{name}: {finals[name].speedup:.1f} times as fast", file=sys.stderr)
        if file:
            file.write_text(json.dumps(kept, indent=1))
    if trials:
        print(report.tables(finals, trials, warm_ups), flush=True)
    return finals


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of public data")
    parser.add_argument("--parts", nargs="+", choices=_PARTS, default=_PARTS)
    parser.add_argument("--only", default="", help="race only the problems whose name holds this")
    parser.add_argument("--repeats", type=int, default=3, help="0 only finds the peers' settings")
    parser.add_argument(
        "--settings", type=Path, help="a file that keeps the peers' settings for the next run"
    )
    parser.add_argument(
        "--margin",
        type=float,
        default=1.25,
        help="drop a peer at this many times the best one's time; raise it on a busy machine",
    )
    parser.add_argument("--plot", type=Path, help="where to save the plot")
    arguments = parser.parse_args()
    measures: dict[str, Callable[[], Iterable[costs.Row]]] = {
        "growth": costs.growth,
        "iteration": lambda: costs.small_iteration(arguments.data),
        "crossover": costs.crossover,
        "ablation": lambda: ablation(arguments.data),
    }
    groups = {}
    for part in arguments.parts:
        print(f"## {part}\n", flush=True)
        if part in measures:
            print(report.table(measures[part]()), flush=True)
        else:
            groups[part] = run_races(part, arguments)
    if arguments.plot and any(groups.values()):
        report.plot(groups, arguments.plot)


if __name__ == "__main__":
    main()
