"""Tables and a plot of the races."""

from collections.abc import Iterable
from math import isclose
from pathlib import Path
from statistics import geometric_mean

from matplotlib.figure import Figure

from benchmarks.speed.costs import Row
from benchmarks.speed.race import MISSING, Final, Trials


def table(rows: Iterable[Row]) -> str:
    listed = list(rows)
    names = list(dict.fromkeys(name for row in listed for name in row))
    lines = [names, ["---"] * len(names), *([row.get(n, "") for n in names] for row in listed)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines) + "\n"


def tables(finals: dict[str, Final], trials: dict[str, Trials], warm_ups: dict[str, float]) -> str:
    parts = []
    if finals:
        mean = geometric_mean(final.speedup for final in finals.values())
        parts += [table(map(_summary, finals, finals.values())), f"Geometric mean: {mean:.2f}\n"]
    if missing := {name for each in trials.values() for name in each if each[name] == MISSING}:
        parts.append(f"Not installed, and so not raced: {'; '.join(sorted(missing))}.\n")
    parts.append(table(map(_every_peer, trials, trials.values())))
    spent = ", ".join(f"{name} {seconds:.1f} s" for name, seconds in warm_ups.items())
    return "\n".join([*parts, f"Imports and compilation, not counted above: {spent}.\n"])


def _every_peer(name: str, trials: Trials) -> Row:
    return {"Problem": name} | {
        peer: trial if isinstance(trial, str) else f"{trial['seconds']:.2g} s"
        for peer, trial in trials.items()
    }


def _summary(name: str, final: Final) -> Row:
    ours, peer = final.ours, final.peer
    same = isclose(ours.objective, peer.objective, rel_tol=1e-6, abs_tol=1e-7)
    objectives = "same" if same else f"{ours.objective:.6g} against {peer.objective:.6g}"
    objectives = objectives if final.peers else ""
    return {
        "Problem": name,
        "Ours (s)": f"{ours.seconds:.3g}",
        "Passes": f"{ours.seconds / final.pass_seconds:.0f}",
        "Fastest peer": peer.name,
        "Peer (s)": f"{peer.seconds:.3g}",
        "From its own layout (s)": f"{peer.seconds - peer.layout_seconds:.3g}",
        "Peer's passes": f"{peer.seconds / final.pass_seconds:.0f}",
        "Speed-up": f"{final.speedup:.1f}",
        "Memory": f"{final.memory:.2f}",
        "Objective": ", ".join(filter(None, [objectives, final.remark])),
    }


def plot(groups: dict[str, dict[str, Final]], path: Path) -> None:
    figure = Figure(
        figsize=(7.5, 1.2 + 0.28 * sum(map(len, groups.values()))), layout="constrained"
    )
    axes = figure.subplots()
    for label, races in groups.items():
        speedups = [race.speedup for race in races.values()]
        bars = axes.barh(list(races), [speedup - 1 for speedup in speedups], left=1, label=label)
        texts = [f"{race.speedup:.1f} ({race.peer.name})" for race in races.values()]
        axes.bar_label(bars, texts, padding=3, fontsize=8)
    axes.axvline(1, color="black", linewidth=0.8)
    axes.set_xscale("log")
    ticks = [0.25, 0.5, 1, 2, 4, 8, 16, 32, 64]
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.minorticks_off()
    every = [race.speedup for races in groups.values() for race in races.values()]
    axes.set_xlim(min(0.8, min(every) / 3), 3 * max(every))
    axes.set_xlabel("Times faster than the fastest peer")
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    figure.savefig(path, dpi=130)
