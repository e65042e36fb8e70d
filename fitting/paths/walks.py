"""One problem, taken from each lambda to the next: by the solver, or for ridge by algebra."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

import solver
from fitting.paths.grid import Tolerance
from fitting.paths.problems import Case
from fitting.tables import Floats
from solver.linear.ridge import Ridge
from solver.workspace import Interrupted, Workspace


class Step(NamedTuple):
    """The fit at one lambda. That of a fold has a score, and that on all rows an objective."""

    x: Floats | None
    termination: solver.Termination
    score: float = np.nan
    objective: float = np.nan
    gradient_norm: float | None = None
    block_size: int | None = None


class Walk(Protocol):
    def step(self, index: int) -> Step:
        """To the lambda at this place in the grid. Raises `Interrupted` if told to stop."""


@dataclass
class SolverWalk:
    case: Case
    path: solver.Path
    strengths: Floats
    tolerance: Tolerance
    asked: solver.Stop
    """The job's own."""

    def step(self, index: int) -> Step:
        """It ends with a look ahead, so that all walks can share a pass before the next."""
        step = self._solved(*self._aim(index))
        if index + 1 < len(self.strengths):
            self.path.look_ahead(*self._aim(index + 1))
        return step

    def _aim(self, index: int) -> tuple[float, solver.Stop]:
        strength, asked = float(self.strengths[index]), self.asked.gradient_norm
        scored = int(np.count_nonzero(self.path.x)) if self.case.held_out else 0
        aim = self.tolerance.at(strength, scored)
        aim = aim if asked == solver.Stop.gradient_norm else min(aim, asked)
        return strength, replace(self.asked, gradient_norm=aim)

    def _solved(self, strength: float, stop: solver.Stop) -> Step:
        (problem, held_out, _), path = self.case, self.path
        path.move_to(strength, stop)
        (end,) = deque(path, maxlen=1)
        if path.termination in (None, "time_limit"):
            raise Interrupted
        assert path.termination
        # With a tolerance of 0, going on until no progress is possible is what was asked for.
        is_exact = path.termination == "stalled" and not stop.gradient_norm
        x, termination = path.x, "converged" if is_exact else path.termination
        if held_out:
            if (predictions := held_out.share_of(problem, path.predictions)) is None:
                predictions = held_out.predictions(problem, x)
            return Step(x, termination, held_out.score(problem.loss, predictions))
        block_size = end.block_size or path.block_size
        return Step(x, termination, np.nan, end.objective, end.gradient_norm, block_size)


class RidgeWalk:
    """Does all its work at the first step, so that only a few factorisations exist at a time."""

    def __init__(self, case: Case, ridge: Ridge | Callable[[], Ridge], strengths: Floats) -> None:
        self._case, self._strengths = case, strengths
        self._ridge: Ridge | Callable[[], Ridge] | None = ridge
        self._steps: list[Step] = []

    def step(self, index: int) -> Step:
        if ridge := self._ridge:
            self._steps, self._ridge = self._all_steps(ridge() if callable(ridge) else ridge), None
        return self._steps[index]

    def _all_steps(self, ridge: Ridge) -> list[Step]:
        (problem, held_out, _), strengths = self._case, self._strengths
        if not held_out:
            fits = zip(ridge.solutions(strengths).T, ridge.objectives(strengths), strict=True)
            return [Step(x, "converged", objective=float(objective)) for x, objective in fits]
        if self._case.is_wide:
            predictions = list(ridge.predictions(strengths, held_out.rows).T[:, :, None])
        else:
            predictions = [held_out.predictions(problem, x) for x in ridge.solutions(strengths).T]
        return [Step(None, "converged", held_out.score(problem.loss, each)) for each in predictions]


def ridge_of(case: Case, workspace: Workspace, kernel: Floats | None) -> Ridge:
    """`kernel` is that on all rows, if it is this problem's too."""
    if kernel is None and case.is_wide:
        kernel = Ridge.kernel(case.problem, workspace)
    return Ridge(case.problem, workspace, kernel)
