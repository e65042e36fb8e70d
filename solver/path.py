"""One run through many values of lambda."""

from collections.abc import Callable
from contextlib import suppress
from copy import copy
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from solver.arrays import ALL, Array
from solver.linear.matrix import DataMatrix
from solver.linear.penalties import parts
from solver.linear.problem import LinearProblem
from solver.linear.scatter import Scatter
from solver.nonsmooth import NonSmooth
from solver.options import Options, Stop
from solver.problem import Point, Saved
from solver.run import DEFAULT_OPTIONS, DEFAULT_STOP, Run
from solver.workspace import Interrupted, Workspace, single_threaded_blas

# A'A costs a pass for every 20 columns, and a path makes a hundred passes or more.
_WIDEST_SUMMARISED = 2500


class Path(Run):
    """A `Run` whose lambda can change, while it keeps x and all that it has learnt of the data.

    Least squares on many more rows than columns is solved from A'A, unless `gram` is false.

    Parameters
    ----------
    problem : LinearProblem
        Its penalty is one of the solver's own, and has the first lambda.
    options, stop, seed, start, threads, interrupted
        As for `Run`.

    Examples
    --------
    >>> from solver import L1, LeastSquares, LinearProblem, Path
    >>> path = Path(LinearProblem([[1, 0], [2, 1], [3, 0]], [1, 3, 3], LeastSquares(), L1(1)))
    >>> top = path.lambda_max()
    >>> for strength in top, top / 2, top / 10:
    ...     path.move_to(strength)
    ...     records = list(path)
    ...     print(path.x[:2].round(2))
    [0. 0.]
    [0.5 0. ]
    [0.9 0.7]
    """

    def __init__(
        self,
        problem: LinearProblem,
        options: Options = DEFAULT_OPTIONS,
        stop: Stop = DEFAULT_STOP,
        *,
        seed: int = 0,
        start: ArrayLike | None = None,
        threads: Callable[[], int] | None = None,
        interrupted: Callable[[], bool] | None = None,
    ) -> None:
        workspace = Workspace(seed, threads)
        workspace.should_stop = interrupted
        if _worth_summarising(problem, options.resolved(), workspace):
            with suppress(Interrupted):
                problem = _summarised(problem, workspace)
        self._linear, self._penalty = copy(problem), problem.penalty_term()
        super().__init__(
            self._linear,
            options,
            stop,
            seed=seed,
            start=start,
            threads=threads,
            interrupted=interrupted,
        )

    def move_to(self, strength: float, stop: Stop | None = None) -> None:
        """Start again from `x` with this lambda, at iteration 0. `stop` stays, unless given."""
        if not 0 <= strength < np.inf:
            raise ValueError(f"strength must be finite and at least 0, not {strength!r}.")
        penalty = self._penalty = self._penalty.with_strength(strength)
        self._linear.penalty = penalty.penalty
        self._start_again(lambda point: self._points.under(penalty, point), stop or self._stop)

    def lambda_max(self) -> float:
        """The least lambda at which every penalised variable rests, for `L1` or `ElasticNet`.

        It moves `x` to the solution there, which takes a fit of the unpenalised variables. The
        answer is NaN if that fit is interrupted or runs out of time.
        """
        unit = self._penalty.with_strength(1.0)
        if not parts(unit.penalty)[1]:
            raise ValueError("Without an l1 part, no lambda brings every coefficient to rest.")
        if unit.nonsmooth is None:
            return 0.0
        weights, low, high = unit.nonsmooth
        held, rest, stop = weights > 0, unit.nonsmooth.inside(0 * weights), self._stop
        pinned = unit.with_strength(0.0)
        pinned.nonsmooth = NonSmooth(
            0 * rest, np.where(held, rest, low), np.where(held, rest, high)
        )
        thorough = replace(DEFAULT_STOP, max_seconds=stop.max_seconds)
        self._start_again(lambda point: self._points.at(point.x, pinned, {}), thorough)
        if not held.all():
            for _ in self:
                pass
            if self.termination in (None, "time_limit"):
                self.move_to(self._penalty.penalty.strength, stop)
                return np.nan
        bounds = NonSmooth(0 * rest, low, high)
        pulls = np.abs(bounds.smallest_subgradient(self.x, self.gradient))
        # A variable whose bounds keep it from zero can only move outward, against the penalty.
        resistance = weights + np.abs(unit.slope(rest, ALL))
        largest = float((pulls[held] / resistance[held]).max(initial=0.0))
        self.move_to(largest, stop)
        return largest

    def snapshot(self) -> dict[str, Array]:
        """For `Run(snapshot=...)` on the problem at the present lambda, which it does not hold."""
        # What the point saves may be about the rows of a summary.
        return {name: each for name, each in super().snapshot().items() if "point_" not in name}

    def _first_point(self, x: Array, saved: Saved) -> Point:
        self._points = self._linear.points(self._penalty, self._options, self._workspace)
        return self._points.at(x, self._penalty, saved)


def _worth_summarising(problem: LinearProblem, options: Options, workspace: Workspace) -> bool:
    matrix = problem.data(workspace)
    tall = matrix.width <= _WIDEST_SUMMARISED and 4 * matrix.width**2 <= matrix.pass_cost
    return (
        problem.quadratic
        and options.gram is not False
        and tall
        and matrix.height > 4 * matrix.width
    )


def _summarised(problem: LinearProblem, workspace: Workspace) -> LinearProblem:
    with single_threaded_blas(), np.errstate(all="ignore"):
        rows = DataMatrix(problem.design, workspace), problem.targets, problem.weights
        if (table := Scatter.of(*rows).faithful_table(*rows)) is None:
            return problem
        return LinearProblem(
            *table,
            problem.loss,
            problem.penalty,
            problem.intercept,
            penalty_factors=problem.penalty_factors,
            bounds=problem.bounds,
        )
