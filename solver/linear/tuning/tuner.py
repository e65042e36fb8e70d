"""The subsolver of `auto` for a linear problem, with what it carries between iterations."""

from solver.arrays import Array, norm
from solver.linear.columns import Columns
from solver.linear.hessian import LinearHessian
from solver.linear.tuning.candidates import candidates
from solver.linear.tuning.schedule import Schedule
from solver.linear.tuning.subspace import Arrive, Directions, Subspace
from solver.problem import Subsolver

MOST_DIRECTIONS = 16


class Tuner:
    """It serves one block, and sets itself up when it first sees that block's Hessian."""

    def __init__(self, *, fixed_ridge: bool) -> None:
        self._fixed_ridge = fixed_ridge
        self._learnt: tuple[Schedule, Directions] | None = None

    def subsolver(
        self,
        gradient: Array,
        hessian: LinearHessian,
        last_step: tuple[Array, Array] | None,
        arrive: Arrive,
        tolerance: float,
    ) -> Subsolver:
        columns = hessian.columns
        if self._learnt is None:
            preconditioners = candidates(columns, fixed_ridge=self._fixed_ridge)
            self._learnt = Schedule(preconditioners, tolerance), _empty_directions(columns)
        schedule, directions = self._learnt
        direction = schedule.inverse(hessian, norm(gradient))(gradient)
        directions.advance((direction, columns.times(direction)), last_step)
        return Subspace(gradient, hessian, directions, arrive)


def _empty_directions(columns: Columns) -> Directions:
    matrix, outputs = columns.matrix, columns.outputs
    # Remembered steps must stay cheap beside a pass; each row costs more than each column.
    affordable = matrix.pass_cost // (20 * matrix.height + 5 * matrix.width)
    capacity = min(max(affordable, 3), MOST_DIRECTIONS)
    return Directions(capacity, matrix.width * outputs, matrix.height * outputs)
