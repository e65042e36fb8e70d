"""One run through many values of lambda."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace
from typing import TYPE_CHECKING, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from solver.arrays import ALL, Array
from solver.errors import NumericalError
from solver.linear.data_term import Predictions
from solver.linear.matrix import DataMatrix
from solver.linear.penalties import parts
from solver.linear.penalty_term import PenaltyTerm
from solver.linear.problem import LinearProblem
from solver.linear.scatter import Scatter
from solver.nonsmooth import NonSmooth
from solver.options import Options, Stop
from solver.problem import Point, Saved
from solver.run import DEFAULT_OPTIONS, DEFAULT_STOP, Run
from solver.workspace import Interrupted, Workspace, single_threaded_blas

if TYPE_CHECKING:
    from solver.linear.active.point import ActivePoint

# A'A costs a pass for every 20 columns, and a path makes a hundred passes or more.
_WIDEST_SUMMARISED = 2500
# The last two solutions say little about a change in lambda so many times that between them.
_LONGEST_REACH = 2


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
    ...     path.look_ahead(strength)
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
        given = problem
        if _worth_summarising(problem, options.resolved(), workspace):
            with suppress(Interrupted):
                problem = _summarised(problem, workspace)
        self._linear, self._penalty = copy(problem), problem.penalty_term()
        self._is_summary = problem is not given
        self._behind: tuple[float, Array, Predictions] | None = None
        """The lambda before this one, with its solution on the active block."""
        self._ahead: tuple[PenaltyTerm, Point] | None = None
        super().__init__(
            self._linear,
            options,
            stop,
            seed=seed,
            start=start,
            threads=threads,
            interrupted=interrupted,
        )

    @property
    def predictions(self) -> Array | None:
        """Those at `x` for every row, even of weight 0, if the run has them to hand."""
        point, is_dense = self._state.point, isinstance(self._linear.design.matrix, np.ndarray)
        if is_dense and not self._is_summary and _is_active(point):
            return point.predictions.eta
        return None

    @property
    def block_size(self) -> int | None:
        """That of the active block, if the run has one."""
        return point.block_size or None if _is_active(point := self._state.point) else None

    def look_ahead(self, strength: float, stop: Stop | None = None) -> None:
        """Find a better start for `move_to` with these arguments, which often needs no iteration.

        It extrapolates the last two solutions and corrects that on the active block. Where there
        are no such solutions or no such block, or the objective would not fall, it does nothing.
        """
        penalty, self._ahead = self._penalty_at(strength), None
        if not (self._behind and self.termination == "converged"):
            return
        (before, x, predictions), now = self._behind, self._penalty.penalty.strength
        if not 0 < (reach := (strength - now) / (now - before or np.inf)) <= _LONGEST_REACH:
            return
        self._workspace.should_stop = self._interrupted
        with (
            single_threaded_blas(),
            np.errstate(all="ignore"),
            suppress(Interrupted, NumericalError),
        ):
            point = self._points.under(penalty, self._state.point)
            if _is_active(point):
                found = point.ahead(x, predictions, reach, (stop or self._stop).gradient_norm)
                self._ahead = (penalty, found) if found else None
        self._workspace.should_stop = None

    def move_to(self, strength: float, stop: Stop | None = None) -> None:
        """Start again with this lambda, at iteration 0. `stop` stays, unless given.

        The start is `x`, or what `look_ahead` has found for this lambda.
        """
        if self._ahead and self._ahead[0].penalty.strength == strength:
            penalty, start = self._ahead
        else:
            penalty, start = self._penalty_at(strength), None
        self._behind = self._ahead = None
        if self.termination == "converged" and _is_active(solved := self._state.point):
            self._behind = self._penalty.penalty.strength, solved.x, solved.predictions
        self._penalty, self._linear.penalty = penalty, penalty.penalty
        self._start_again(lambda old: start or self._points.under(penalty, old), stop or self._stop)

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
        self._behind = None
        return largest

    def snapshot(self) -> dict[str, Array]:
        """For `Run(snapshot=...)` on the problem at the present lambda, which it does not hold."""
        # What the point saves may be about the rows of a summary.
        return {name: each for name, each in super().snapshot().items() if "point_" not in name}

    @staticmethod
    def share_pass(paths: "Sequence[Path]", threads: Callable[[], int] | None = None) -> None:
        """After `look_ahead`, one pass finds the gradients of all, if they store one matrix."""
        starts = (path._ahead[1] for path in paths if path._ahead)
        if fits := [start.predictions for start in starts if _is_active(start)]:
            from solver.linear.active.together import find_gradients

            with single_threaded_blas(), np.errstate(all="ignore"):
                find_gradients(fits, Workspace(0, threads, compiles=True))

    def _penalty_at(self, strength: float) -> PenaltyTerm:
        if not 0 <= strength < np.inf:
            raise ValueError(f"strength must be finite and at least 0, not {strength!r}.")
        return self._penalty.with_strength(strength)

    def _first_point(self, x: Array, saved: Saved) -> Point:
        self._points = self._linear.points(self._penalty, self._options, self._workspace)
        return self._points.at(x, self._penalty, saved)


def _is_active(point: Point) -> "TypeGuard[ActivePoint]":
    """To import the class would be to import Numba."""
    return hasattr(point, "ahead")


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
