"""A linear model's scores on a table, a batch of rows at a time.

Rows times classes can be a thousand times the size of the data, so that is never held whole.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from fitting.errors import InvalidInput
from fitting.features.columns import Inputs
from fitting.features.encoding import Categories, impute
from fitting.features.named import number_column
from fitting.features.rows import check_magnitudes, incomplete_columns
from fitting.models.linear import LinearModel
from fitting.tables import Column, Floats, Indices, Table, TextColumn
from fitting.tables.columns import MISSING, as_text, missing_cells
from fitting.tables.text import counted, listing, quote

BATCH_VALUES = 2**18


def batches(rows: int, width: int) -> Iterator[slice]:
    step = max(1, BATCH_VALUES // max(1, width))
    return (slice(start, min(start + step, rows)) for start in range(0, rows, step))


class Scores:
    """Can be gone through again and again, and gives the same numbers each time."""

    def __init__(
        self, model: LinearModel, table: Table, inputs: Indices, rows: Indices | None
    ) -> None:
        encoding = model.encoding
        self.rows = table.rows if rows is None else len(rows)
        self.warnings: list[str] = []
        self._table, self._chosen = table, rows
        self._exact = bool(encoding.reading and encoding.reading.exact_text)
        self._intercept = np.array(model.intercept)
        coefficients = np.atleast_2d(np.array(model.coefficients)).T
        dense_width = 0 if table.is_sparse else table.numbers.shape[1]
        self._width = max(coefficients.shape[1], dense_width)

        start = len(encoding.numeric)
        present = inputs[:start] != MISSING
        self._positions, self._slopes = inputs[:start][present], coefficients[:start][present]
        self._check_numbers()
        self._fill = self._fill_for(encoding.fill, present)
        self._text: list[tuple[Indices, Floats]] = []
        for categories, position in zip(encoding.categorical, inputs[start:].tolist(), strict=True):
            column = np.zeros(table.rows) if position == MISSING else table.column(position)
            codes = self._codes(categories, column if rows is None else column[rows])
            effects = coefficients[start : start + len(categories.values)]
            # The code MISSING picks the added row of zeros.
            self._text.append((codes, np.pad(effects, ((0, 1), (0, 0)))))
            start += len(effects)
        self._kept: list[tuple[slice, Floats]] = []
        if self.rows * coefficients.shape[1] <= max(self.rows, BATCH_VALUES):
            self._kept = list(self)

    def __iter__(self) -> Iterator[tuple[slice, Floats]]:
        if self._kept:
            return iter(self._kept)
        return ((part, self._of(part)) for part in batches(self.rows, self._width))

    def log_probabilities(self) -> Iterator[tuple[slice, Floats]]:
        for part, scores in self:
            if scores.shape[1] == 1:
                scores = np.hstack([np.zeros_like(scores), scores])
            yield part, scores - np.logaddexp.reduce(scores, axis=1, keepdims=True)

    def _of(self, part: slice) -> Floats:
        numbers = self._table.take(self._positions, self._table_rows(part))
        if self._fill is not None:
            numbers = impute(numbers, self._fill)
        with np.errstate(all="ignore"):
            scores = self._intercept + numbers @ self._slopes
            for codes, effects in self._text:
                scores += effects[codes[part]]
        check_finite(scores, part.start)
        return scores

    def _table_rows(self, part: slice) -> Indices:
        return np.arange(part.start, part.stop) if self._chosen is None else self._chosen[part]

    def _check_numbers(self) -> None:
        table = self._table
        for position in np.intersect1d(self._positions, table.apart_positions).tolist():
            number_column(table, position)
            raise InvalidInput(f"Column {quote(table.name(position))} holds labels, not a feature.")
        check_magnitudes(table, self._positions, self._chosen)

    def _fill_for(self, means: list[float] | None, present: NDArray[np.bool_]) -> Floats | None:
        """What stands in for each column's missing values, if any are missing."""
        gappy = incomplete_columns(self._table, Inputs(self._positions, []))
        count = 0
        for part in batches(self.rows, self._width) if len(gappy) else ():
            numbers = self._table.take(gappy, self._table_rows(part))
            count += int(np.isnan(numbers.data if self._table.is_sparse else numbers).sum())
        if not count:
            return None
        names = listing(self._table.names(gappy))
        if means is None:
            raise InvalidInput(
                f"Values are missing in {names}. The model was trained on sparse data with "
                "none missing, so fill them in first."
            )
        self.warnings.append(
            f"Took the training mean for {counted(count, 'missing value')} in {names}."
        )
        return np.array(means)[present]

    def _codes(self, categories: Categories, column: Column) -> Indices:
        text, name = as_text(column), quote(categories.column)
        codes = categories.codes(text, self._exact and isinstance(column, TextColumn))
        if missing := int(missing_cells(text).sum()):
            self.warnings.append(
                f"Took {quote(categories.fill)} for {counted(missing, 'missing value')} in {name}."
            )
        if len(unseen := np.flatnonzero(codes == MISSING)):
            self.warnings.append(
                f"Column {name} has values that training never saw ({values_of(text[unseen])}). "
                f"It adds nothing to the prediction in {counted(len(unseen), 'row')}."
            )
        return codes


def values_of(column: Column) -> str:
    return listing(list(as_text(column).tally()))


def check_finite(values: Floats, first_row: int = 0) -> None:
    for row in np.argwhere(~np.isfinite(values))[:1, 0]:
        raise InvalidInput(
            f"The prediction for data row {first_row + row + 1} overflows. Check that its values "
            "are in the units of the training data."
        )
