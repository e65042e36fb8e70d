"""Applying a model to a table."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fitting.features import Encoding
from fitting.features.named import number_column
from fitting.features.targets import Classes
from fitting.models.linear import LinearModel
from fitting.models.matching import match_columns
from fitting.models.metrics import (
    Metrics,
    classification_metrics,
    count_metrics,
    regression_metrics,
)
from fitting.models.scores import Scores, check_finite, values_of
from fitting.tables import Column, Floats, Indices, Label, Table
from fitting.tables.columns import MISSING, missing_cells
from fitting.tables.text import counted


@dataclass(eq=False)
class Predicted:
    """Holds one value for each row. Probabilities are worked out when they are asked for."""

    values: NDArray[Any]
    """Numbers, with NaN for none, or for a classifier positions in `classes`."""
    classes: list[Label] | None = None
    scores: Scores | None = None
    """Those of a classifier."""
    metrics: Metrics | None = None
    warnings: list[str] = field(default_factory=list)

    def predictions_of(self, part: slice) -> list[Label | None]:
        values = self.values[part].tolist()
        if self.classes is None:
            return [value if math.isfinite(value) else None for value in values]
        return [self.classes[best] for best in values]

    @property
    def predictions(self) -> list[Label | None]:
        return self.predictions_of(slice(None))

    @property
    def probabilities(self) -> list[list[float]] | None:
        if self.scores is None:
            return None
        return [row for _, logs in self.scores.log_probabilities() for row in np.exp(logs).tolist()]


def predict(
    model: LinearModel,
    table: Table,
    rows: Indices | None = None,
    weights: Floats | None = None,
    *,
    target: str | int | None = None,
) -> Predicted:
    """Predict `rows`, or every row. `weights`, one for each of those, count in the metrics.

    `target` names the labels if they are not as in training. Whatever is wrong is raised here.
    """
    named = None if target is None else table.locate(target, "target")
    found = match_columns(model.encoding, table, named)
    table = model.needs.conform(table, found)
    scores = Scores(model, table, found.inputs, rows)
    warnings = [*table.warnings, *found.warnings, *scores.warnings]
    classes = model.encoding.classes

    labels: Column = np.full(scores.rows, np.nan)
    if (at := found.target) is not None:
        labels = table.column(at) if classes else number_column(table, at, "target")
        labels = labels if rows is None else labels[rows]
    scored = _rows_to_score(labels, weights, warnings)
    labels, weights = labels[scored], None if weights is None else weights[scored]
    if classes:
        return _classify(model.encoding, scores, scored, labels, weights, warnings)

    values = outputs = np.concatenate([np.empty(0), *(batch[:, 0] for _, batch in scores)])
    if model.link == "log":
        with np.errstate(over="ignore"):
            check_finite(values := np.exp(outputs))
    measure = count_metrics if model.link == "log" else regression_metrics
    metrics = measure(np.asarray(labels), outputs[scored], weights) if len(scored) else None
    return Predicted(values, metrics=metrics, warnings=warnings)


def _rows_to_score(labels: Column, weights: Floats | None, warnings: list[str]) -> Indices:
    counts = np.ones(len(labels), dtype=bool) if weights is None else weights > 0
    scored = np.flatnonzero(counts & ~missing_cells(labels))
    if len(scored) and (unlabelled := int(counts.sum()) - len(scored)):
        warnings.append(f"The metrics leave out {counted(unlabelled, 'row')} with no label.")
    return scored


def _classify(
    encoding: Encoding,
    scores: Scores,
    scored: Indices,
    labels: Column,
    weights: Floats | None,
    warnings: list[str],
) -> Predicted:
    """`labels` and `weights` are those of the `scored` rows."""
    classes = encoding.classes or []
    actual = np.full(scores.rows, MISSING, dtype=np.int32)
    if len(scored):
        actual[scored] = Classes(classes, encoding.positive_labels).of(labels)
    if len(unknown := np.flatnonzero(actual[scored] == MISSING)):
        warnings.append(
            f"Training never saw the labels of {counted(len(unknown), 'row')} "
            f"({values_of(labels[unknown])}). They count as wrong in accuracy, and not at all in "
            "auc and log_loss."
        )
    best, own = np.empty_like(actual), np.empty(scores.rows)
    for part, logs in scores.log_probabilities():
        best[part], own[part] = logs.argmax(axis=1), logs[np.arange(len(logs)), actual[part]]
    predicted = Predicted(best, classes, scores, warnings=warnings)
    if len(scored):
        shares = np.zeros(scores.rows)
        shares[scored] = 1.0 if weights is None else weights
        predicted.metrics = classification_metrics(
            actual, best, own, shares, scores.log_probabilities(), len(classes)
        )
    return predicted
