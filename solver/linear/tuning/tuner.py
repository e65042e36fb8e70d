"""The subsolver of `auto` for a linear problem, with what it carries between iterations."""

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
        self._schedule = Schedule(ladder(columns, fixed_ridge=fixed_ridge), tolerance)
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
        direction = self._schedule.inverse(hessian, norm(gradient))(gradient)
        image = self._columns.matrix.times(self._columns.spread(direction))
        self._directions.advance((direction, image), last_step)
        return Subspace(gradient, hessian, self._directions, arrive)
