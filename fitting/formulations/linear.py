"""Linear models: a loss and a penalty on a dataset's encoded columns."""

from copy import copy
from functools import cached_property
from typing import Self

import numpy as np

import solver
from fitting.diagnostics import LinearFit, linear_warnings
from fitting.errors import InvalidInput
from fitting.features import Shape, check, prepare, split_rows
from fitting.features.columns import find_inputs
from fitting.formulations.base import Assessment, outcome_fields
from fitting.formulations.path_costs import path_memory
from fitting.formulations.refusals import check_combination, check_feature_names, check_folds
from fitting.formulations.scaled import ScaledProblem
from fitting.formulations.ties import break_ties
from fitting.formulations.wide import narrowed
from fitting.models import LinearModel, predict, to_scaled
from fitting.results import Result
from fitting.specs.dataset import DatasetSpec
from fitting.specs.faults import inside
from fitting.specs.fit import FitSpec
from fitting.specs.path import PathSpec
from fitting.specs.problems import LinearSpec
from fitting.tables import Floats, Generate, Table
from solver.run import START_MOVED

_NOT_FOR_GENERATED = ("target", "positive_label", "features", "weights")
# Its name and coefficient, as Python objects and as JSON. An active bound is as much again.
_REPORT_BYTES_A_VARIABLE = 250


def assess_linear(
    spec: FitSpec, problem: LinearSpec, dataset: DatasetSpec, table: Table | None
) -> Assessment:
    """`table` is None for generated data, which is too costly to make just to check it."""
    with inside("problem"):
        check_combination(problem)
    with inside("dataset"):
        training = None
        if dataset.generate:
            shape = _generated_shape(problem, dataset, dataset.generate)
        else:
            assert table is not None
            dataset, _ = narrowed(spec, dataset, table)
            shape = check(table, dataset, problem.target_kind)
            if dataset.fold:
                training = split_rows(table, dataset, problem.target_kind, dataset.fold).training
    with inside("problem"):
        check_feature_names(problem, dataset, table)
    size = shape.outputs * (shape.columns + problem.intercept)
    if spec.start and spec.start.x is not None:
        _check_start(len(spec.start.x), shape.outputs * shape.columns, size)
    memory = solver.estimate_memory(
        shape.rows,
        shape.columns,
        shape.nonzeros,
        shape.outputs,
        spec.options(),
        nonsmooth=bool(problem.l1_share or problem.bounds),
    )
    if problem.is_auto:
        path = problem.path or PathSpec()
        check_folds(problem, path, dataset, table, training)
        memory += path_memory(problem, path, shape, spec.options())
    report = _REPORT_BYTES_A_VARIABLE * size * (2 if problem.bounds else 1)
    return Assessment(size, memory + report, problem.quadratic)


def check_earlier_model(
    model_json: bytes, spec: FitSpec, dataset: DatasetSpec, table: Table | None
) -> None:
    """Named columns need only overlap. Unnamed ones say nothing of kinship, so they must agree."""
    encoding = LinearModel.model_validate_json(model_json).encoding
    theirs = {*encoding.numeric, *(text.column for text in encoding.categorical)}
    may_differ = encoding.layout.named
    if table is None:
        assert dataset.generate
        ours = {f"x{number + 1}" for number in range(dataset.generate.columns)}
    else:
        dataset, left_out = narrowed(spec, dataset, table)
        may_differ |= bool(left_out) and encoding.layout.width == table.width
        inputs, _ = find_inputs(table, dataset)
        ours = {*table.names(inputs.numeric), *map(table.name, [*inputs.text, *inputs.days])}
    if not (ours & theirs if may_differ else ours == theirs):
        raise InvalidInput(
            f"That job used {len(theirs)} columns and this data has {len(ours)}, of which "
            f"{len(ours & theirs)} are the same. Start from a job on data with these columns.",
            field="start.job",
        )


class LinearFormulation:
    def __init__(self, job: FitSpec, spec: LinearSpec, dataset: DatasetSpec, table: Table) -> None:
        self._spec = spec
        self._scaling = dataset.scale
        self._table = table
        dataset, self._warnings = narrowed(job, dataset, table)
        kind, fold = spec.target_kind, dataset.fold
        self._split = split_rows(table, dataset, kind, fold) if fold else None
        rows, weights = self._split.training if self._split else (None, None)
        self.scaled = ScaledProblem(spec, prepare(table, dataset, kind, rows, weights))
        self._prepared = self.scaled.prepared
        # The solver cannot say so of a constant column, which it does not see, or on a path.
        if job.start and job.start.x is not None and self._is_outside(job.start.x):
            self._warnings.append(START_MOVED)

    @cached_property
    def problem(self) -> solver.LinearProblem:
        return self.scaled.problem(self._spec.strength)

    def at(self, strength: float) -> Self:
        """The same rows, prepared once, at one value of lambda."""
        other = copy(self)
        other._spec, other.problem = self._spec.at(strength), self.scaled.problem(strength)
        return other

    def start(self, given: list[float] | None, earlier_model: bytes | None) -> Floats | None:
        if given is not None:
            return self.problem.join(*to_scaled(self._prepared, *self._unpack(given)))
        if earlier_model:
            model = LinearModel.model_validate_json(earlier_model)
            return self.problem.join(*model.start_for(self._prepared))
        return None

    def report(self, outcome: solver.Outcome) -> tuple[Result, LinearModel]:
        spec, prepared = self._spec, self._prepared
        coefficients, intercept = break_ties(spec, self.scaled, *self.problem.split(outcome.x))
        model = self.scaled.model(coefficients, intercept)
        fit = LinearFit(
            spec,
            self._scaling,
            prepared,
            self.problem,
            np.atleast_2d(coefficients),
            np.atleast_1d(intercept),
            model.table(),
            self.scaled.box,
            outcome,
        )
        result = Result(
            **outcome_fields(outcome),
            coefficients=model.coefficients,
            intercept=model.intercept,
            feature_names=prepared.encoding.feature_names,
            classes=prepared.encoding.classes,
            support=np.flatnonzero(fit.in_support).tolist(),
            support_threshold=fit.support_threshold,
            active_bounds=self.scaled.active_bounds(model),
            rows_dropped=prepared.rows_dropped,
            values_imputed=prepared.values_imputed,
            warnings=[
                *prepared.warnings,
                *dict.fromkeys([*self._warnings, *outcome.warnings]),
                *linear_warnings(fit),
            ],
        )
        if self._split:
            result.validation = predict(model, self._table, *self._split.held_out).metrics
            result.validation_weight = self._split.weight
        return result, model

    def explain(self, error: solver.NumericalError) -> str:
        if error.column is None:
            return str(error)
        return f"Column {self._prepared.encoding.feature_names[error.column]!r}: {error}"

    def _is_outside(self, given: list[float]) -> bool:
        rows = np.reshape(given, (self.scaled.outputs, -1))
        low, high = (end[: rows.shape[1]] for end in self.scaled.box)
        return bool(((rows < low) | (rows > high)).any())

    def _unpack(self, given: list[float]) -> tuple[Floats, Floats]:
        rows = np.reshape(given, (self.scaled.outputs, -1))
        columns = self._prepared.matrix.shape[1]
        coefficients, intercept = rows[:, :columns], rows[:, columns:].sum(axis=1)
        is_one_row = self._spec.link != "softmax"
        return (coefficients[0], intercept[0]) if is_one_row else (coefficients, intercept)


def _generated_shape(problem: LinearSpec, dataset: DatasetSpec, generate: Generate) -> Shape:
    if problem.target_kind != "real":
        raise InvalidInput(
            f"Generated data has real-valued targets, which {problem.type} cannot fit. "
            "Use sparse_least_squares, least_squares or huber.",
            field="generate",
        )
    for name in _NOT_FOR_GENERATED:
        if getattr(dataset, name) is not None:
            raise InvalidInput("This does not apply to generated data; omit it.", field=name)
    if dataset.fold and dataset.fold.count > generate.rows:
        raise InvalidInput("There are more folds than rows; use fewer.", field="fold")
    return Shape(generate.rows, generate.columns, None, 1, "b")


def _check_start(length: int, coefficients: int, size: int) -> None:
    if length not in (coefficients, size):
        with_intercept = f", or {size} with the intercept" if size > coefficients else ""
        raise InvalidInput(
            f"It has {length} values, but the problem takes {coefficients}{with_intercept}.",
            field="start.x",
        )
