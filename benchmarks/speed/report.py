"""Tables and a plot of the races."""

from collections.abc import Iterable
from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.speed.costs import Row
from benchmarks.speed.race import Race


def table(rows: Iterable[Row]) -> str:
    listed = list(rows)
    names = list(dict.fromkeys(name for row in listed for name in row))
    lines = [names, ["---"] * len(names), *([row.get(n, "") for n in names] for row in listed)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines) + "\n"


def summary(name: str, race: Race, memory: float) -> Row:
    ours, peer = race.ours, race.peer
    support = {None: "", True: ", true support", False: ", wrong support"}[race.true_support]
    objectives = f"{ours.objective:.6g} against {peer.objective:.6g}"
    return {
        "Problem": name,
        "Ours (s)": f"{ours.seconds:.3g}",
        "Passes": f"{ours.seconds / race.pass_seconds:.0f}",
        "Fastest peer": peer.name,
        "Peer (s)": f"{peer.seconds:.3g}",
        "Peer's passes": f"{peer.seconds / race.pass_seconds:.0f}",
        "Speed-up": f"{race.speedup:.1f}",
        "Memory": f"{memory:.2f}",
        "Objective": ("same" if abs(ours.objective - peer.objective) < 1e-7 else objectives)
        + support,
    }


def plot(groups: dict[str, dict[str, Race]], path: Path) -> None:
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
