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
from solver.general.trail import Trail
from solver.options import Options
from solver.problem import Point, Saved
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
    """The objective is the sum over rows of weight * (model - target)^2."""

    def __init__(
        self,
        model: CurveModel,
        parameters: Mapping[str, float],
        columns: Mapping[str, Array],
        targets: Array,
        weights: Array | None = None,
    ) -> None:
        unknowns = _scalar_unknowns(model, parameters)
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
        model.formula.require_finite(residuals.columns | unknowns.split(unknowns.start))
        derivatives = Derivatives(
            lambda x: REDUCTIONS["sum"](residuals(unknowns.split(x)) ** 2),
            work,
            bandwidth=unknowns.start.size - 1,
        )
        if not np.isfinite(derivatives.value(unknowns.start)):
            message = "The sum of squares overflows at the start. Start nearer to the data."
            raise FormulaError("parameters", message)
        super().__init__(unknowns, derivatives)

    def standard_errors(self, x: Array) -> dict[str, float | None]:
        """Asymptotic standard errors at the fit x; None where the data do not determine one."""
        x = np.asarray(x, dtype=float)
        errors = standard_errors(self._residuals.jacobian(x), self.value(x))
        return dict(zip(self.names, errors, strict=True))

    def point(self, x: Array, options: Options, workspace: Workspace, saved: Saved) -> Point:
        return CurvePoint(self._residuals, self._functions, workspace, x, Trail.restored(saved))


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


def _scalar_unknowns(model: CurveModel, parameters: Mapping[str, float]) -> Unknowns:
    unknowns = Unknowns(parameters, "parameters", MAX_PARAMETERS)
    if unknowns.lengths != dict.fromkeys(model.parameter_names):
        names = ", ".join(model.parameter_names)
        raise FormulaError("parameters", f"Give one number as the start for each of {names}.")
    return unknowns
