"""Fit a formula in named parameters to rows of data, by least squares."""

from collections.abc import Mapping, Sequence

import numpy as np

from solver.arrays import Array
from solver.formulas.curve_point import CurvePoint
from solver.formulas.derivatives import Derivatives
from solver.formulas.errors import FormulaError
from solver.formulas.formula import Formula
from solver.formulas.limits import MAX_FIT_WORK, MAX_PARAMETERS
from solver.formulas.operations import REDUCTIONS, Value
from solver.formulas.problem import FormulaProblem
from solver.formulas.residuals import Residuals
from solver.formulas.standard_errors import standard_errors
from solver.formulas.unknowns import Unknowns
from solver.general import edges
from solver.general.trail import Trail
from solver.nonsmooth import Bounds
from solver.workspace import Workspace


class CurveModel:
    """A formula for the target of one row. Names other than the parameters are its `columns`."""

    def __init__(self, model: str, parameter_names: Sequence[str]) -> None:
        self.formula = Formula(model, "model")
        self.parameter_names = list(parameter_names)
        for step in self.formula.steps:
            if step.operation == "index" or step.operation in REDUCTIONS:
                message = "a model describes one row, so it takes no index, sum() or mean()."
                raise FormulaError("model", message, step.position)
        self.formula.require_used(self.parameter_names, "parameters")
        self.columns = [name for name in self.formula.name_positions if name not in parameter_names]

    def evaluate(
        self, parameters: Mapping[str, float], columns: Mapping[str, Array], rows: int
    ) -> Array:
        """The model on each row; NaN on a row outside its domain."""
        values = self.select(columns) | {name: float(value) for name, value in parameters.items()}
        with np.errstate(all="ignore"):
            fitted = np.broadcast_to(self.formula.evaluate(values), rows)
        return np.where(np.isfinite(fitted), fitted, np.nan)

    def select(self, columns: Mapping[str, Array]) -> dict[str, Value]:
        """The columns that the model uses, in float64."""
        for name in self.columns:
            if name not in columns:
                message = f"unknown name {name!r}; it is neither a parameter nor a column."
                raise FormulaError("model", message, self.formula.name_positions[name])
        return {name: np.ascontiguousarray(columns[name], dtype=float) for name in self.columns}


class CurveFitProblem(FormulaProblem):
    """The objective is the sum over rows of weight * (model - target)^2.

    `bounds` are as in `SmoothProblem`, in the order of `parameters`.
    """

    def __init__(
        self,
        model: CurveModel,
        parameters: Mapping[str, float],
        columns: Mapping[str, Array],
        targets: Array,
        weights: Array | None = None,
        bounds: Bounds | None = None,
    ) -> None:
        unknowns = _scalar_unknowns(model, parameters, bounds)
        # A row of weight zero is left out, so it counts for no degree of freedom either.
        used = slice(None) if weights is None else np.asarray(weights) > 0
        self._residuals = residuals = Residuals(
            model.formula,
            unknowns.names,
            {name: column[used] for name, column in model.select(columns).items()},
            np.asarray(targets, dtype=float)[used],
            None if weights is None else np.sqrt(weights, dtype=float)[used],
        )
        work = _checked_work(residuals, unknowns)
        derivatives = Derivatives(
            lambda x: REDUCTIONS["sum"](residuals(unknowns.split(x)) ** 2),
            work,
            bandwidth=unknowns.start.size - 1,
        )
        super().__init__(unknowns, derivatives)

    def standard_errors(self, x: Array) -> dict[str, float | None]:
        """Asymptotic standard errors at the fit x; None where the data do not determine one.

        A parameter on a bound has none either, and counts as a constant for the others.
        """
        x = np.asarray(x, dtype=float)
        free = np.arange(len(x)) if self._box is None else np.flatnonzero(self._box.smooth_at(x))
        errors: dict[str, float | None] = dict.fromkeys(names := self.names)
        if len(free):
            # The model may be defined only up to a bound, and not on it.
            if self._box is not None and np.isnan(self.value(x)):
                x = edges.stepped_inside(self._box, x, edges.LIMIT)
            found = standard_errors(self._residuals.jacobian(x).take(free, axis=1), self.value(x))
            errors.update(zip((names[index] for index in free), found, strict=True))
        return errors

    def _require_finite(self, x: Array, derivatives: Derivatives) -> None:
        self._residuals.formula.require_finite(self._residuals.columns | self._unknowns.split(x))
        if not np.isfinite(derivatives.value(x)):
            message = "The sum of squares overflows at the start. Start nearer to the data."
            raise FormulaError("parameters", message)
        super()._require_finite(x, derivatives)

    def _point(self, x: Array, workspace: Workspace, trail: Trail | None) -> CurvePoint:
        return CurvePoint(self._residuals, self._functions, workspace, x, trail)


def _checked_work(residuals: Residuals, unknowns: Unknowns) -> int:
    rows, count = residuals.targets.size, unknowns.start.size
    if rows == 0:
        raise FormulaError("model", "There is no row to fit: give one of positive weight.")
    _, model_work = residuals.formula.measure(
        unknowns.lengths | dict.fromkeys(residuals.columns, rows)
    )
    work = model_work + 3 * rows  # Subtract the targets, square, and sum.
    if work * count > MAX_FIT_WORK:
        raise FormulaError(
            "model",
            f"This model, with {count} parameters, can be fitted to about "
            f"{rows * MAX_FIT_WORK // (work * count):,} rows and the data have {rows:,}. "
            "Use fewer rows or a shorter model.",
        )
    return work


def _scalar_unknowns(
    model: CurveModel, parameters: Mapping[str, float], bounds: Bounds | None
) -> Unknowns:
    unknowns = Unknowns(parameters, "parameters", MAX_PARAMETERS, bounds)
    if unknowns.lengths != dict.fromkeys(model.parameter_names):
        names = ", ".join(model.parameter_names)
        raise FormulaError("parameters", f"Give one number as the start for each of {names}.")
    return unknowns
