"""Newton's direction for a linear problem, with what `auto` carries between iterations."""

from collections.abc import Callable
from contextlib import suppress

from solver.arrays import Array, finite, norm
from solver.errors import NumericalError
from solver.linear.columns import Columns
from solver.linear.hessian import LinearHessian
from solver.linear.tuning.candidates import candidates, factor_fits
from solver.linear.tuning.conjugate import Direction, Product, conjugate_gradients
from solver.linear.tuning.inverses import factorised
from solver.linear.tuning.rough import rough_copy
from solver.linear.tuning.schedule import Schedule
from solver.symmetric import Operator

# How much of the residual a step may leave. A rough copy has no more digits than the tightest.
_LOOSEST, _TIGHTEST = 0.1, 1e-4
_SHARE_OF_AIM = 0.5
# A copy gives way once it is this far off about the curvature along a step.
_TOO_ROUGH = 0.05


class Tuner:
    """It serves one block, and sets itself up when it first sees that block's Hessian.

    An `unpenalised` problem gets a factorisation from the start, as its check needs one anyway.
    """

    def __init__(self, *, fixed_ridge: bool, unpenalised: bool, quadratic: bool) -> None:
        self._fixed_ridge, self._unpenalised = fixed_ridge, unpenalised
        self._exact_model = quadratic and fixed_ridge
        self._schedule: tuple[Columns, Schedule] | None = None
        self._copy: Callable[[LinearHessian], Product] | None = None
        self._may_copy = True

    def direction(
        self, gradient: Array, hessian: LinearHessian, aim: float, unit: float
    ) -> Direction:
        """`unit` is a typical change in f."""
        columns = hessian.columns
        schedule = self._schedule_for(columns)
        inverse = schedule.inverse(hessian, norm(gradient), aim)
        if self._may_copy:
            self._copy, self._may_copy = rough_copy(columns.matrix, columns.outputs), False

        def share(gain: float) -> float:
            """The shorter the step, the better the model, and the more digits are of use."""
            wanted = 0 if self._exact_model else (gain / unit) ** 0.25
            return min(max(wanted, _TIGHTEST), _LOOSEST)

        def solved(product: Product) -> Direction:
            limits = share, _SHARE_OF_AIM * aim, schedule.patience
            found = conjugate_gradients(gradient, product, inverse, *limits)
            schedule.spend(found.products)
            return found

        if self._copy:
            with suppress(NumericalError):
                if (found := solved(self._copy(hessian))).curvature > 0:
                    return found
            self._copy = None
        return solved(Product(hessian.dot))

    def verify(self, curvature: float, exact: Callable[[], float]) -> None:
        """Compare s'Hs for the last step with its value on the true data."""
        if self._copy and not abs(exact() - curvature) <= _TOO_ROUGH * curvature:
            self._copy = None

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
            self._schedule = columns, Schedule(*candidates(columns, fixed_ridge=self._fixed_ridge))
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
