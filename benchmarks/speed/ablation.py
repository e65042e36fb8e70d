"""What each part of `auto` is worth: the time without it, on problems that use it."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

import solver
from benchmarks.speed import cases
from benchmarks.speed.costs import Row
from benchmarks.speed.objectives import TOLERANCE
from benchmarks.speed.solvers import problem_of

_PATIENCE = 4
_HUBER = "Huber, 10,000 times delta"
_CANDIDATES = "tuning.candidates."


def _nothing(*_: Any) -> Any:
    return ()


_PARTS: dict[str, tuple[str, Any, list[str]]] = {
    "Compiled products": ("matrix.DataMatrix.has_kernels", _nothing, ["tall, logistic"]),
    "Dense copy": ("tuning.tuner.rough_copy", _nothing, ["gisette-shaped", "tall, logistic"]),
    "Sparse copy": ("tuning.tuner.rough_copy", _nothing, ["news20, 20 classes"]),
    "Passing over rows": ("tuning.tuner.rough_copy", _nothing, ["news20, two classes"]),
    "Heavy rows": (_CANDIDATES + "_NARROWEST_WITH_HEAVY_ROWS", np.inf, ["news20, two classes"]),
    "Diagonal block": (_CANDIDATES + "_arrow", _nothing, ["flights, logistic"]),
    "Rank 64": (_CANDIDATES + "_worth_a_sketch", _nothing, ["gisette-shaped", "mnist / 255"]),
    "Sampled rows": (_CANDIDATES + "_sampled", _nothing, ["tall, logistic"]),
    "Row space": (_CANDIDATES + "_row_space", _nothing, ["arcene"]),
    "Sparse copy of an array": ("blocks.compressed", lambda columns: columns, ["BASEHOCK"]),
    "Line search": ("line._MOST_TRIALS", 0, ["news20, two classes", "recovery, wide"]),
    "Extra curvature": ("caution._FAR_SHORT", 0, [_HUBER]),
}


def _huber() -> solver.LinearProblem:
    matrix, targets = cases.autoregressive(5000, 100, 0.6, 30)
    return solver.LinearProblem(matrix, 1e4 * targets, solver.Huber(1), solver.L2(1e-9))


def _seconds(problem: solver.LinearProblem, limit: float) -> float:
    """The best of up to three runs, as long as they are short. Infinite if they are unfinished."""
    run = partial(solver.solve, problem, stop=solver.Stop(TOLERANCE, max_seconds=limit))
    if (first := run()).termination != "converged":
        return np.inf
    return min([first.seconds, *(run().seconds for _ in range(2 * (first.seconds < 1.5)))])


def ablation(data: Path) -> Iterator[Row]:
    makers: dict[str, Callable[[], Any]] = cases.suite(data) | cases.checks(data)

    @cache
    def whole(name: str) -> tuple[solver.LinearProblem, float]:
        problem = _huber() if name == _HUBER else problem_of(makers[name]())
        return problem, _seconds(problem, 600)

    for part, (target, replacement, names) in _PARTS.items():
        for name in names:
            problem, seconds = whole(name)
            with patch(f"solver.linear.{target}", replacement):
                ratio = _seconds(problem, _PATIENCE * seconds) / seconds
            slower = f"{ratio:.1f}" if ratio < np.inf else f"over {_PATIENCE}"
            yield {"Without": part, "Problem": name, "Times as long": slower}
