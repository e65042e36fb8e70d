"""The export of a formula job, and predictions from a fitted curve."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from pydantic import Field

from fitting.errors import InvalidInput
from fitting.features import numeric_inputs
from fitting.features.days import Calendar
from fitting.features.named import number_column
from fitting.models import Predicted, regression_metrics
from fitting.models.matching import Match
from fitting.models.new_data import Needs
from fitting.schema import ResponseModel
from fitting.tables import Floats, Indices, Table
from fitting.tables.reading import Reading
from solver.formulas import CurveModel, FormulaError


class FormulaModel(ResponseModel):
    format_version: Literal[1] = 1
    formula: str
    variables: dict[str, float | list[float]]
    target: str | None = None
    """The column that a curve was fitted to. Null for an `expression`."""
    dates: dict[str, Calendar] = Field(default_factory=dict)
    """The formula's columns that hold dates."""
    reading: Reading | None = None
    """How a curve's data was read, and so how new data is."""

    @cached_property
    def curve(self) -> CurveModel:
        return CurveModel(self.formula, list(self.variables))

    @property
    def needs(self) -> Needs:
        named = not self.reading or bool(self.reading.header)
        names = list(self.curve.columns)
        return Needs(self.reading, names, self.dates, self.match, named, self.target or "")

    def match(self, table: Table) -> Match:
        inputs = [table.locate(name, "features") for name in self.curve.columns]
        return Match(np.array(inputs, dtype=np.intp), table.find(self.target or ""), [])


class Fit(ResponseModel):
    """A fitted curve beside its data."""

    columns: dict[str, list[float | None]]
    """The columns that the model uses."""
    target: str
    observed: list[float | None]
    fitted: list[float | None]
    residuals: list[float | None]


@contextmanager
def formula_faults() -> Iterator[None]:
    try:
        yield
    except FormulaError as error:
        field = f"problem.{error.field}"
        raise InvalidInput(str(error), field=field, position=error.position) from error


def predict_curve(
    model: FormulaModel,
    table: Table,
    rows: Indices | None = None,
    weights: Floats | None = None,
    *,
    target: str | int | None = None,
) -> Predicted:
    found = model.match(table)
    if target is not None:
        found = replace(found, target=table.locate(target, "target"))
    table = model.needs.conform(table, found)
    chosen = np.arange(table.rows) if rows is None else rows
    _, fitted = _evaluate(model, table, chosen)
    prediction = Predicted(fitted, warnings=list(table.warnings))
    if undefined := int(np.isnan(fitted).sum()):
        prediction.warnings.append(
            f"{undefined} of the rows have a missing value or lie outside the model's domain; "
            "their prediction is null."
        )
    if found.target is not None:
        observed = number_column(table, found.target)[chosen]
        known = np.isfinite(observed) & np.isfinite(fitted)
        if weights is not None:
            known &= weights > 0
            weights = weights[known]
        if known.any():
            prediction.metrics = regression_metrics(observed[known], fitted[known], weights)
    return prediction


def fit_of(model: FormulaModel, table: Table, points: int) -> Fit:
    target, table = model.target or "", model.needs.conform(table, model.match(table))
    rows = np.linspace(0, table.rows - 1, min(points, table.rows)).round().astype(np.intp)
    columns, fitted = _evaluate(model, table, rows)
    observed = numeric_inputs(table, [target])[target][rows]
    return Fit(
        columns={name: _nullable(values) for name, values in columns.items()},
        target=target,
        observed=_nullable(observed),
        fitted=_nullable(fitted),
        residuals=_nullable(observed - fitted),
    )


def _evaluate(model: FormulaModel, table: Table, rows: Indices) -> tuple[dict[str, Floats], Floats]:
    curve = model.curve
    columns = {name: column[rows] for name, column in numeric_inputs(table, curve.columns).items()}
    parameters = {name: float(np.asarray(value)) for name, value in model.variables.items()}
    return columns, curve.evaluate(parameters, columns, len(rows))


def _nullable(values: Floats) -> list[Any]:
    return [value if math.isfinite(value) else None for value in values.tolist()]
