"""The subsolver of `auto` for a linear problem, with what it carries between iterations."""

from solver.arrays import Array, finite, norm
from solver.linear.columns import Columns
from solver.linear.hessian import LinearHessian
from solver.linear.tuning.candidates import candidates, factor_fits
from solver.linear.tuning.inverses import factorised
from solver.linear.tuning.schedule import Schedule
from solver.linear.tuning.subspace import Arrive, Directions, Subspace
from solver.problem import Subsolver
from solver.symmetric import Operator

MOST_DIRECTIONS = 16


class Tuner:
    """It serves one block, and sets itself up when it first sees that block's Hessian.

    An `unpenalised` problem gets a factorisation from the start, as its check needs one anyway.
    """

    def __init__(self, *, fixed_ridge: bool, unpenalised: bool) -> None:
        self._fixed_ridge, self._unpenalised = fixed_ridge, unpenalised
        self._schedule: tuple[Columns, Schedule] | None = None
        self._directions: Directions | None = None

    def subsolver(
        self,
        gradient: Array,
        hessian: LinearHessian,
        last_step: tuple[Array, Array] | None,
        arrive: Arrive,
        aim: float,
    ) -> Subsolver:
        columns = hessian.columns
        direction = self._schedule_for(columns).inverse(hessian, norm(gradient), aim)(gradient)
        self._directions = self._directions or _empty_directions(columns)
        image = columns.times(direction)
        cancellation = columns.matrix.cancellation(columns.spread(direction), image)
        self._directions.advance((direction, image), last_step, cancellation)
        return Subspace(gradient, hessian, self._directions, arrive)

    def inverse(self, hessian: LinearHessian, *, thorough: bool) -> Operator:
        """An approximate inverse for a check between steps."""
        if hessian.columns.cells:
            return _for_some_classes(hessian)
        schedule = self._schedule_for(hessian.columns)
        if thorough:
            schedule.buy_factorisation()
        return schedule.present_inverse(hessian, thorough=thorough)

    def forget_pace(self) -> None:
        """The penalty has changed, so the gradients so far say nothing of what is left to do."""
        if self._schedule:
            self._schedule[1].forget_pace()

    def _schedule_for(self, columns: Columns) -> Schedule:
        """A check of the start comes before the run has narrowed its columns."""
        if self._schedule is None or self._schedule[0] is not columns:
            self._schedule = columns, Schedule(candidates(columns, fixed_ridge=self._fixed_ridge))
            if self._unpenalised:
                self._schedule[1].buy_factorisation()
        return self._schedule[1]


def _for_some_classes(hessian: LinearHessian) -> Operator:
    """Where a column has variables for only some of the classes, they can share no inverse."""
    matrix = hessian.columns.matrix
    if factor_fits(hessian.size, matrix.stored.size):
        return factorised(finite(hessian.dense()), 0.0, matrix.workspace)
    diagonal = hessian.scale() ** 2
    return lambda residual: residual / diagonal


def _empty_directions(columns: Columns) -> Directions:
    matrix, outputs = columns.matrix, columns.outputs
    # Remembered steps must stay cheap beside a pass; each row costs more than each column.
    affordable = matrix.pass_cost // (20 * matrix.height + 5 * matrix.width)
    capacity = min(max(affordable, 3), MOST_DIRECTIONS)
    return Directions(capacity, matrix.width * outputs, matrix.height * outputs)
