"""Figures as the paper draws them: a panel for each block size, a line for each rival."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.paper.experiments import METHODS
from benchmarks.paper.means import Means

_MEASURES = {"objective": "objective error", "gradient_norm": "gradient norm"}
_LINES = (("#0072b2", "-"), ("#d55e00", "--"), ("#009e73", "-."))
_POINTS = 500
_ROUND_OFF = 1e-16


def draw(means: Means, title: str, path: Path) -> None:
    experiment = means.experiment
    measures = list(_MEASURES) if experiment.rivals == METHODS else ["objective"]
    rows = [(axis, measure) for axis in reversed(experiment.axes) for measure in measures]
    columns = len(means.block_sizes)
    figure = Figure(figsize=(max(2.1 * columns, 8), 0.8 + 2 * len(rows)), layout="constrained")
    panels = figure.subplots(len(rows), columns, sharey="row", squeeze=False)
    for (axis, measure), row in zip(rows, panels, strict=True):
        row[0].set_ylabel(_MEASURES[measure])
        for block_size, panel in zip(means.block_sizes, row, strict=True):
            _draw_panel(panel, means, block_size, measure, axis)
    figure.suptitle(title)
    handles, labels = panels[0, 0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=len(labels), frameon=False)
    figure.savefig(path, dpi=90)


def _draw_panel(panel: Axes, means: Means, block_size: int, measure: str, axis: str) -> None:
    x = np.linspace(0, means.extent(block_size, axis), _POINTS)
    for rival, (colour, dashes) in zip(means.experiment.rivals, _LINES, strict=True):
        y = means.curve(block_size, rival, measure, axis, x).clip(min=_ROUND_OFF)
        label = rival.upper() if rival in METHODS else rival
        panel.semilogy(x, y, color=colour, linestyle=dashes, label=label)
    panel.set_title(f"q = {block_size}", fontsize="medium")
    panel.set_xlabel(axis)
    panel.grid(alpha=0.25)
