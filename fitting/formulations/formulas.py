"""Jobs whose objective is written as a formula: `expression` and `curve_fit`."""

from collections.abc import Mapping

import numpy as np

import solver
from fitting.diagnostics import CurveFit, curve_warnings
from fitting.errors import InvalidInput
from fitting.features import numeric_columns, split_rows
from fitting.formulations.base import outcome_fields
from fitting.formulations.bounds import Box, check_names
from fitting.formulations.formula_model import FormulaModel, formula_faults, predict_curve
from fitting.results import Result
from fitting.specs.dataset import DatasetSpec
from fitting.specs.faults import inside
from fitting.specs.problems import Bounds, CurveFitSpec, ExpressionSpec
from fitting.tables import Floats, Table
from solver.formulas import CurveFitProblem, CurveModel, ExpressionProblem, FormulaError
from solver.formulas.limits import MAX_VARIABLES
from solver.formulas.unknowns import Unknowns

_NOT_FOR_CURVES = {"positive_label": None, "features": None, "scale": "none"}


class FormulaFormulation:
    def __init__(
        self, formula: str, problem: ExpressionProblem | CurveFitProblem, box: Box | None
    ) -> None:
        self._formula, self._box = formula, box
        self.problem = problem

    def start(self, given: list[float] | None, earlier_model: bytes | None) -> Floats:
        if given is not None:
            if len(given) != self.problem.size:
                raise InvalidInput(
                    f"It has {len(given)} values, but the problem takes {self.problem.size}.",
                    field="start.x",
                )
            return np.array(given, dtype=float)
        values = self.problem.unpack(self.problem.start)
        if earlier_model:
            for name, value in FormulaModel.model_validate_json(earlier_model).variables.items():
                if name in values and np.shape(value) == np.shape(values[name]):
                    values[name] = value
        return np.hstack(list(values.values()), dtype=float)

    def report(self, outcome: solver.Outcome) -> tuple[Result, FormulaModel]:
        variables = self.problem.unpack(outcome.x)
        result = Result(
            **outcome_fields(outcome),
            coefficients=outcome.x.tolist(),
            feature_names=self.problem.names,
            variables=variables,
            active_bounds=self._box.active(outcome.x, self.problem.names) if self._box else None,
            warnings=outcome.warnings,
        )
        return result, FormulaModel(formula=self._formula, variables=variables)

    def explain(self, error: solver.NumericalError) -> str:
        return str(error)


def formulate_expression(spec: ExpressionSpec) -> FormulaFormulation:
    with formula_faults():
        box = _box(spec.bounds, spec.variables, "variable")
        problem = ExpressionProblem(spec.objective, spec.variables, box)
    return FormulaFormulation(spec.objective, problem, box)


class CurveFormulation(FormulaFormulation):
    problem: CurveFitProblem

    def __init__(self, spec: CurveFitSpec, dataset: DatasetSpec, table: Table) -> None:
        with formula_faults():
            curve = CurveModel(spec.model, list(spec.parameters))
            _check_columns(curve, table)
        with inside("dataset"):
            for name, default in _NOT_FOR_CURVES.items():
                if getattr(dataset, name) != default:
                    raise InvalidInput("This does not apply to a curve_fit; omit it.", field=name)
            self._split = None
            if dataset.fold:
                used = dataset.model_copy(update={"features": curve.columns or None})
                self._split = split_rows(table, used, "real", dataset.fold)
            rows, weights = self._split.training if self._split else (None, None)
            data = numeric_columns(table, curve.columns, dataset, rows, weights)
        with formula_faults():
            box = _box(spec.bounds, spec.parameters, "parameter")
            problem = CurveFitProblem(
                curve, spec.parameters, data.columns, data.target, data.weights, box
            )
        super().__init__(spec.model, problem, box)
        self._curve = curve
        self._table = table
        self._data = data

    def report(self, outcome: solver.Outcome) -> tuple[Result, FormulaModel]:
        result, model = super().report(outcome)
        model.target, model.dates = self._data.target_name, self._data.dates
        model.reading = self._table.remembered
        result.standard_errors = self.problem.standard_errors(outcome.x)
        result.residual_sum_of_squares = outcome.objective
        result.rows_dropped = self._data.rows_dropped
        result.values_imputed = self._data.values_imputed
        box = self._box or Box.of(None, self.problem.names, {})
        fit = CurveFit(self._curve, self._data, outcome, result.standard_errors, box)
        result.warnings = [*self._data.warnings, *result.warnings, *curve_warnings(fit)]
        if self._split:
            result.validation = predict_curve(model, self._table, *self._split.held_out).metrics
            result.validation_weight = self._split.weight
        return result, model


def _box(bounds: Bounds, starts: Mapping[str, float | list[float]], noun: str) -> Box | None:
    """A vector's name stands for all of its entries."""
    if not bounds:
        return None
    unknowns = Unknowns(starts, f"{noun}s", MAX_VARIABLES)
    names = unknowns.names
    check_names(bounds, dict.fromkeys([*starts, *names]), noun, "problem.bounds")
    return Box.of(bounds, names, unknowns.slices)


def _check_columns(curve: CurveModel, table: Table) -> None:
    for name in curve.columns:
        try:
            table.locate(name, "features")
        except InvalidInput as error:
            position = curve.formula.name_positions[name]
            message = f"{name!r} is not a parameter. {error.detail}"
            raise FormulaError("model", message, position) from error
