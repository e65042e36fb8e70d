"""A prediction as JSON or CSV, piece by piece."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np
from pydantic import Field
from pydantic_core import to_json

from fitting.errors import InvalidInput
from fitting.models.csv_export import csv_cell, csv_lines
from fitting.models.metrics import Metrics
from fitting.models.prediction import Predicted
from fitting.models.scores import batches
from fitting.schema import ResponseModel
from fitting.tables import Column, Floats, Label, TextColumn
from fitting.tables.columns import plain_number
from fitting.tables.text import quote

# A cell of text counts as a number for each so many of its characters.
_NUMBER_LENGTH = 20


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
    rows: int
    """How many rows were predicted, whatever the `limit`."""


def prediction_json(predicted: Predicted, rows: int, *, probabilities: bool) -> Iterator[bytes]:
    """A `Prediction` that lists the first `rows`."""
    yield b'{"predictions":'
    parts = batches(rows, _text_width(predicted.classes or ()))
    yield from _json_list(map(predicted.predictions_of, parts))
    yield b',"probabilities":'
    if probabilities and predicted.scores:
        yield from _json_list(chances.tolist() for _, chances in _probabilities(predicted, rows))
    else:
        yield b"null"
    rest = {name: getattr(predicted, name) for name in ("classes", "metrics", "warnings")}
    yield b"," + to_json(rest | {"rows": len(predicted.values)}).removeprefix(b"{")


def prediction_csv(
    predicted: Predicted, beside: Sequence[tuple[str, Column]], *, probabilities: bool
) -> Iterator[bytes]:
    """The named columns `beside`, then the prediction, then each class's probability."""
    for name, column in beside:
        _check_exact(name, column)
    classes, rows = predicted.classes, len(predicted.values)
    outcome = TextColumn(predicted.values, [*map(str, classes)]) if classes else predicted.values
    columns = [*(column for _, column in beside), outcome]
    header = [*(name for name, _ in beside), "prediction"]
    parts: Iterable[tuple[slice, Floats | None]] = [(slice(0, rows), None)]
    if probabilities and classes:
        header += [f"probability_{label}" for label in classes]
        parts = _probabilities(predicted, rows)
    yield csv_lines([map(csv_cell, header)]).encode()

    cells_of = [*(_cells(column, plain_number) for _, column in beside), _cells(outcome, float)]
    width = sum(_text_width(getattr(column, "categories", ())) for column in columns)
    for part, chances in parts:
        for piece in batches(part.stop - part.start, width):
            cells = [
                of(slice(part.start + piece.start, part.start + piece.stop)) for of in cells_of
            ]
            if chances is not None:
                # Several times as fast as Python's own float to text, and as exact.
                cells.append(to_json(chances[piece].tolist()).decode()[2:-2].split("],["))
            yield csv_lines(zip(*cells, strict=True)).encode()


def _check_exact(name: str, column: Column) -> None:
    """Two long ids that were read as numbers may have become one."""
    if not isinstance(column, TextColumn) and (np.abs(column[np.isfinite(column)]) >= 2**53).any():
        raise InvalidInput(
            f"Column {quote(name)} holds numbers too long to keep every digit. "
            "Upload the data with it in text_columns.",
            field="columns",
        )


def _probabilities(predicted: Predicted, rows: int) -> Iterator[tuple[slice, Floats]]:
    for part, logs in predicted.scores.log_probabilities() if predicted.scores else ():
        if part.start >= rows:
            return
        yield part, np.exp(logs[: rows - part.start])


def _json_list(parts: Iterable[Sequence[object]]) -> Iterator[bytes]:
    yield b"["
    for at, items in enumerate(parts):
        yield (b"," if at else b"") + to_json(items)[1:-1]
    yield b"]"


def _cells(column: Column, number: Callable[[float], object]) -> Callable[[slice], list[str]]:
    if isinstance(column, TextColumn):
        # The code MISSING picks the last.
        texts = [*map(csv_cell, column.categories), ""]
        return lambda part: [texts[code] for code in column.codes[part].tolist()]
    return lambda part: [str(number(x)) if x == x else "" for x in column[part].tolist()]


def _text_width(texts: Iterable[Label]) -> int:
    return 1 + max((len(str(text)) for text in texts), default=0) // _NUMBER_LENGTH
