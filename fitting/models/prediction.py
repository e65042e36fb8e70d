"""Applying a model to a table."""

import numpy as np
from pydantic import Field

from fitting.errors import InvalidInput
from fitting.features import Encoding
from fitting.features.columns import Inputs
from fitting.features.encoding import Categories, impute
from fitting.features.named import number_column
from fitting.features.rows import check_magnitudes, incomplete_columns
from fitting.features.targets import Classes
from fitting.models.linear import LinearModel
from fitting.models.matching import match_columns
from fitting.models.metrics import (
    Metrics,
    classification_metrics,
    count_metrics,
    regression_metrics,
)
from fitting.schema import ResponseModel
from fitting.tables import Column, Floats, Indices, Label, Table
from fitting.tables.columns import MISSING, as_text, missing_cells
from fitting.tables.text import counted, listing, quote


class Prediction(ResponseModel):
    predictions: list[Label | None]
    """One for each row: a number, or for a classifier one of `classes`."""
    probabilities: list[list[float]] | None = None
    """For a classifier, each row's probability of each of `classes`."""
    classes: list[Label] | None = None
    metrics: Metrics | None = None
    """When the data has labels: accuracy, auc and log_loss, or rmse and r2 (with
    poisson_deviance for counts). A figure that the labels leave undefined is null."""
    warnings: list[str] = Field(default_factory=list)


def predict(
    model: LinearModel,
    table: Table,
    rows: Indices | None = None,
    weights: Floats | None = None,
    *,
    target: str | int | None = None,
) -> Prediction:
    """Predict `rows`, or every row. `weights`, one for each of those, count in the metrics.

    `target` names the labels if they are not as in training.
    """
    named = None if target is None else table.locate(target, "target")
    found = match_columns(model.encoding, table, named)
    warnings = [*table.warnings, *found.warnings]
    scores = _scores(model, table, found.inputs, rows, warnings)
    classes = model.encoding.classes

    if classes is None:
        with np.errstate(over="ignore"):
            outputs = scores[:, 0]
            values = np.exp(outputs) if model.link == "log" else outputs
        _check_finite(values)
        prediction = Prediction(predictions=values.tolist())
    else:
        outputs = _log_probabilities(scores)
        prediction = Prediction(
            predictions=[classes[best] for best in outputs.argmax(axis=1).tolist()],
            probabilities=np.exp(outputs).tolist(),
            classes=classes,
        )
    if found.target is not None:
        target_at = found.target
        labels = table.column(target_at) if classes else number_column(table, target_at, "target")
        labels = labels if rows is None else labels[rows]
        prediction.metrics = _metrics(model, labels, outputs, weights, warnings)
    prediction.warnings = warnings
    return prediction


def _scores(
    model: LinearModel, table: Table, inputs: Indices, rows: Indices | None, warnings: list[str]
) -> Floats:
    """A row of scores for each row of data."""
    encoding = model.encoding
    coefficients = np.atleast_2d(np.array(model.coefficients)).T
    start = len(encoding.numeric)
    with np.errstate(all="ignore"):
        scores = np.array(model.intercept) + _numeric_part(
            encoding, coefficients[:start], table, inputs[:start], rows, warnings
        )
    for categories, position in zip(encoding.categorical, inputs[start:].tolist(), strict=True):
        column = np.zeros(table.rows) if position == MISSING else table.column(position)
        codes = _category_codes(categories, column if rows is None else column[rows], warnings)
        scores += np.where(codes[:, None] == MISSING, 0.0, coefficients[start + codes])
        start += len(categories.values)
    _check_finite(scores)
    return scores


def _numeric_part(
    encoding: Encoding,
    coefficients: Floats,
    table: Table,
    positions: Indices,
    rows: Indices | None,
    warnings: list[str],
) -> Floats:
    present = positions != MISSING
    positions = positions[present]
    for position in np.intersect1d(positions, table.apart_positions).tolist():
        number_column(table, position)
        raise InvalidInput(f"Column {quote(table.name(position))} holds labels, not a feature.")
    check_magnitudes(table, positions, rows)
    numbers = table.take(positions, rows)
    if len(gappy := incomplete_columns(table, Inputs(positions, []))):
        names = listing(table.names(gappy))
        cells = numbers if isinstance(numbers, np.ndarray) else numbers.data
        if count := int(np.isnan(cells).sum()):
            if encoding.fill is None:
                raise InvalidInput(
                    f"Values are missing in {names}. The model was trained on sparse data with "
                    "none missing, so fill them in first."
                )
            warnings.append(
                f"Took the training mean for {counted(count, 'missing value')} in {names}."
            )
            numbers = impute(numbers, np.array(encoding.fill)[present])
    return numbers @ coefficients[present]


def _category_codes(categories: Categories, column: Column, warnings: list[str]) -> Indices:
    text, name = as_text(column), quote(categories.column)
    codes = categories.codes(text)
    if missing := int(missing_cells(text).sum()):
        warnings.append(
            f"Took {quote(categories.fill)} for {counted(missing, 'missing value')} in {name}."
        )
    if len(unseen := np.flatnonzero(codes == MISSING)):
        warnings.append(
            f"Column {name} has values that training never saw ({_values(text[unseen])}). "
            f"It adds nothing to the prediction in {counted(len(unseen), 'row')}."
        )
    return codes


def _log_probabilities(scores: Floats) -> Floats:
    if scores.shape[1] == 1:
        scores = np.hstack([np.zeros_like(scores), scores])
    return scores - np.logaddexp.reduce(scores, axis=1, keepdims=True)


def _metrics(
    model: LinearModel, labels: Column, outputs: Floats, weights: Floats | None, warnings: list[str]
) -> Metrics | None:
    counts = np.ones(len(labels), dtype=bool) if weights is None else weights > 0
    labelled = np.flatnonzero(counts & ~missing_cells(labels))
    if not len(labelled):
        return None
    if unlabelled := int(counts.sum()) - len(labelled):
        warnings.append(f"The metrics leave out {counted(unlabelled, 'row')} with no label.")
    labels, outputs = labels[labelled], outputs[labelled]
    weights = None if weights is None else weights[labelled]
    if model.encoding.classes is None:
        measure = count_metrics if model.link == "log" else regression_metrics
        return measure(np.asarray(labels), outputs, weights)
    actual = Classes(model.encoding.classes, model.encoding.positive_labels).of(labels)
    if len(unknown := np.flatnonzero(actual == MISSING)):
        warnings.append(
            f"Training never saw the labels of {counted(len(unknown), 'row')} "
            f"({_values(labels[unknown])}). They count as wrong in accuracy, and not at all in "
            "auc and log_loss."
        )
    return classification_metrics(actual, outputs, weights)


def _values(column: Column) -> str:
    return listing(list(as_text(column).tally()))


def _check_finite(values: Floats) -> None:
    for row in np.argwhere(~np.isfinite(values))[:1, 0]:
        raise InvalidInput(
            f"The prediction for data row {row + 1} overflows. Check that its values are in the "
            "units of the training data."
        )
