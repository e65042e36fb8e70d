"""Means over simulations, and the table of them."""

import numpy as np

from benchmarks.paper.experiments import Experiment
from benchmarks.paper.runs import Floats, Run

_EARLY = 0.1
_SMALL_ERROR = 1e-6
_POINTS = 2001


class Means:
    """The objective error is against the best value that any of `peers` found on the same data."""

    def __init__(self, experiment: Experiment, runs: list[Run], peers: list[Run]) -> None:
        self.experiment = experiment
        self.block_sizes = sorted({run.block_size for run in runs})
        self._runs, self._peers = runs, peers

    def extent(self, block_size: int, axis: str) -> float:
        return max(run.history[axis][-1] for run in self._runs if run.block_size == block_size)

    def curve(self, block_size: int, rival: str, measure: str, axis: str, x: Floats) -> Floats:
        """A run that has ended counts with its last value from then on."""
        curves = []
        for run in self._of(block_size, rival):
            known = np.isfinite(run.history[measure])
            latest = np.searchsorted(run.history[axis][known], x, side="right") - 1
            values = run.history[measure][known][latest.clip(min=0)]
            curves.append(values - self._best_objective(run) if measure == "objective" else values)
        return np.mean(curves, axis=0)

    def table(self) -> str:
        """In Markdown. `early` is a tenth of the way along the longest run of that block size."""
        reached = f"{self.experiment.axes[-1].title()} at error {_SMALL_ERROR:g}"
        header = ["q", "", "Error early", "Error at end", reached, "Gradient norm"]
        header += ["Iterations", "Seconds", "Set-up", "Ends"]
        rows = [self._row(q, rival) for q in self.block_sizes for rival in self.experiment.rivals]
        return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])

    def _row(self, block_size: int, rival: str) -> list[str]:
        axis = self.experiment.axes[-1]
        x = np.linspace(0, self.extent(block_size, axis), _POINTS)
        errors = self.curve(block_size, rival, "objective", axis, x)
        small = x[errors <= _SMALL_ERROR]
        gradient_norm = self.curve(block_size, rival, "gradient_norm", axis, x)[-1]
        runs = self._of(block_size, rival)
        return [
            str(block_size),
            rival,
            f"{errors[round(_EARLY * _POINTS)]:.1e}",
            f"{errors[-1]:.1e}",
            f"{small[0]:.4g}" if len(small) else "never",
            f"{gradient_norm:.1e}",
            f"{np.mean([run.history['iteration'][-1] for run in runs]):.0f}",
            f"{np.mean([run.history['seconds'][-1] for run in runs]):.2f}",
            f"{np.mean([run.set_up_seconds for run in runs]):.2f}",
            ", ".join(sorted({run.termination for run in runs})),
        ]

    def _of(self, block_size: int, rival: str) -> list[Run]:
        return [run for run in self._runs if (run.block_size, run.rival) == (block_size, rival)]

    def _best_objective(self, run: Run) -> float:
        return min(
            other.history["objective"].min()
            for other in self._peers
            if self.experiment.files or other.simulation == run.simulation
        )
