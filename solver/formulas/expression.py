"""Minimise a formula in named variables."""

from collections.abc import Mapping, Sequence

import numpy as np

from solver.arrays import Array
from solver.formulas.bandwidth import hessian_bandwidth
from solver.formulas.derivatives import Derivatives
from solver.formulas.errors import FormulaError
from solver.formulas.formula import Formula
from solver.formulas.limits import MAX_EXPRESSION_WORK, MAX_VARIABLES
from solver.formulas.pattern import hessian_pattern
from solver.formulas.problem import FormulaProblem
from solver.formulas.unknowns import Unknowns
from solver.general.point import GeneralPoint
from solver.general.trail import Trail
from solver.nonsmooth import Bounds
from solver.workspace import Workspace


class ExpressionProblem(FormulaProblem):
    """`variables` maps each name in `objective` to its start: a number, or a list for a vector.

    `bounds` are as in `SmoothProblem`, for the entries of all variables in that order.
    """

    def __init__(
        self,
        objective: str,
        variables: Mapping[str, float | Sequence[float]],
        bounds: Bounds | None = None,
    ) -> None:
        self._formula = formula = Formula(objective, "objective")
        unknowns = Unknowns(variables, "variables", MAX_VARIABLES, bounds)
        _require_declared(formula, unknowns)
        formula.require_used(variables, "variables")
        work = _checked_work(formula, unknowns)
        derivatives = Derivatives(
            lambda x: formula.evaluate(unknowns.split(x)),
            work,
            hessian_bandwidth(formula, unknowns),
            lambda: hessian_pattern(formula, unknowns),
        )
        super().__init__(unknowns, derivatives)

    def _require_finite(self, x: Array, derivatives: Derivatives) -> None:
        self._formula.require_finite(self._unknowns.split(x))
        super()._require_finite(x, derivatives)

    def _point(self, x: Array, workspace: Workspace, trail: Trail | None) -> GeneralPoint:
        """A run from an earlier result is judged like that one, as if it came from `start`."""
        first, functions = self._first, self._functions
        value = max(functions.value(first), functions.value(x))
        # Its way is not known, and a variable may have come back to near its start.
        reach = np.where(x == first, 0.0, np.abs(x) + np.abs(first))
        return GeneralPoint(functions, workspace, x, trail or Trail(first, value, reach))


def _require_declared(formula: Formula, unknowns: Unknowns) -> None:
    for name, position in formula.name_positions.items():
        if name not in unknowns.lengths:
            mend = "Write exp(1) for Euler's number" if name == "e" else "Give it a start"
            message = f"unknown name {name!r}; it is not among the variables. {mend}."
            raise FormulaError(formula.field, message, position)


def _checked_work(formula: Formula, unknowns: Unknowns) -> int:
    length, work = formula.measure(unknowns.lengths)
    if length is not None:
        message = f"The objective is a vector of {length} entries, not a number. Wrap it in sum()."
        raise FormulaError(formula.field, message)
    if work > MAX_EXPRESSION_WORK:
        raise FormulaError(
            formula.field,
            f"One evaluation computes {work:,} numbers and the limit is {MAX_EXPRESSION_WORK:,}. "
            "Shorten the objective or its vectors.",
        )
    return work
