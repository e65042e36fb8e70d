"""The subsolver of `auto` for a linear problem, with what it carries between iterations."""

import numpy as np

from solver.arrays import Array, norm
from solver.linear.hessian import Columns, LinearHessian
from solver.linear.tuning.ladder import ladder
from solver.linear.tuning.schedule import Schedule
from solver.linear.tuning.subspace import Arrive, Directions, Subspace
from solver.problem import Subsolver

MOST_DIRECTIONS = 16


class Tuner:
    def __init__(self, columns: Columns, tolerance: float, *, fixed_ridge: bool) -> None:
        self._columns = columns
        matrix, outputs = columns.matrix, columns.outputs
        self._schedule = Schedule(ladder(matrix, outputs, fixed_ridge=fixed_ridge), tolerance)
        # Remembered steps must stay cheap beside a pass; each row costs more than each column.
        affordable = matrix.pass_cost // (20 * matrix.height + 5 * matrix.width)
        capacity = min(max(affordable, 3), MOST_DIRECTIONS)
        self._directions = Directions(capacity, matrix.width * outputs, matrix.height * outputs)

    def subsolver(
        self,
        gradient: Array,
        hessian: LinearHessian,
        last_step: tuple[Array, Array] | None,
        arrive: Arrive,
    ) -> Subsolver:
        direction = self._preconditioned(gradient, hessian)
        self._directions.advance((direction, self._columns.matrix.times(direction)), last_step)
        return Subspace(gradient, hessian, self._directions, arrive)

    def _preconditioned(self, gradient: Array, hessian: LinearHessian) -> Array:
        """The classes of a multinomial problem share one preconditioner, of their mean weights."""
        spread, weights, ridge = self._columns.spread, hessian.own_weights, hessian.ridge
        if self._columns.outputs == 1:
            return self._schedule.inverse(weights[:, 0], ridge, norm(gradient))(gradient)[:, None]
        inverse = self._schedule.inverse(weights.mean(1), spread(ridge).mean(1), norm(gradient))
        return np.column_stack([inverse(part) for part in spread(gradient).T])
