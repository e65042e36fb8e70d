"""Which rows of a table can be used, and what they weigh."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fitting.errors import InvalidInput
from fitting.features.choices import FeatureChoices
from fitting.features.columns import Inputs, find_target, find_weights
from fitting.features.weights import read_weights
from fitting.tables import Column, Floats, Indices, Table
from fitting.tables.columns import missing_cells
from fitting.tables.statistics import column_statistics
from fitting.tables.text import counted, listing, quote


@dataclass(frozen=True)
class Sample:
    """The rows of a fit. One of weight 0 is not among them, and does not count as dropped."""

    rows: Indices | None
    """None for every row, so that nothing need be copied."""
    dropped: int
    target: Column
    weights: Floats | None

    def of(self, column: Column) -> Column:
        return column if self.rows is None else column[self.rows]

    def within(self, rows: Indices, weights: Floats | None = None) -> "Sample":
        """The part of this sample that lies among these rows of the table, at these weights."""
        usable = np.arange(len(self.target)) if self.rows is None else self.rows
        kept = np.flatnonzero(np.isin(usable, rows))
        if weights is not None:
            weights = weights[np.isin(rows, usable)]
        elif self.weights is not None:
            weights = self.weights[kept]
        return _sample(usable[kept], len(rows) - len(kept), self.target[kept], weights)


def find_sample(table: Table, choices: FeatureChoices, inputs: Inputs) -> Sample:
    """Apply `missing` to the inputs, the target and the weights."""
    target_position = find_target(table, choices)
    needed = [at for at in (target_position, find_weights(table, choices)) if at is not None]
    target, weights = table.column(target_position), read_weights(table, choices)
    counts = np.ones(table.rows, dtype=bool) if weights is None else weights != 0
    gappy = incomplete_columns(table, inputs)
    incomplete = missing_cells(target) | (False if weights is None else np.isnan(weights))
    if choices.missing != "impute":
        incomplete |= _incomplete_rows(table, gappy)
    incomplete &= counts

    if choices.missing == "error" and incomplete.any():
        raise _missing_error(table, np.union1d(needed, gappy), counts)
    rows = np.flatnonzero(counts & ~incomplete)
    if len(rows) == table.rows:
        return _sample(None, 0, target, weights)
    weights = None if weights is None else weights[rows]
    return _sample(rows, int(incomplete.sum()), target[rows], weights)


def incomplete_columns(table: Table, inputs: Inputs) -> Indices:
    missing = table.statistics.missing[table.matrix_columns(inputs.numeric)]
    text = [at for at in inputs.text if missing_cells(table.apart[at]).any()]
    return np.append(inputs.numeric[missing > 0], text).astype(np.intp)


def check_magnitudes(
    table: Table, positions: Indices, rows: Indices | None = None, largest: float = np.inf
) -> None:
    """Refuse a number column with an infinity, or a magnitude of `largest` or more, in `rows`."""
    magnitude = table.statistics.take(table.matrix_columns(positions)).magnitude
    if rows is not None and (magnitude >= largest).any():
        positions = positions[magnitude >= largest]
        magnitude = column_statistics(table.take(positions)[rows]).magnitude
    for at in np.flatnonzero(magnitude >= largest)[:1]:
        name = quote(table.name(int(positions[at])))
        if np.isinf(magnitude[at]):
            raise InvalidInput(
                f"Column {name} holds an infinite value. Mend it, or leave the column out.",
                field="features",
            )
        raise InvalidInput(
            f"Column {name} reaches {magnitude[at]:.3g}, too large to compute with. "
            "Scale the data down, for example with scale set to maxabs.",
            field="scale",
        )


def _sample(rows: Indices | None, dropped: int, target: Column, weights: Floats | None) -> Sample:
    if not len(target):
        raise InvalidInput(
            "No row is left once those with missing values are dropped. Check that the target has "
            "values, then set missing to impute or leave the emptiest columns out of features.",
            field="missing",
        )
    return Sample(rows, dropped, target, weights)


def _incomplete_rows(table: Table, positions: Indices) -> NDArray[np.bool_]:
    is_apart = np.isin(positions, table.apart_positions)
    incomplete = np.zeros(table.rows, dtype=bool)
    if not is_apart.all():
        # A product with zeros is NaN in just the rows that hold one, dense or sparse.
        numbers = table.take(positions[~is_apart])
        incomplete |= np.isnan(numbers @ np.zeros(numbers.shape[1]))
    for position in positions[is_apart].tolist():
        incomplete |= missing_cells(table.apart[position])
    return incomplete


def _missing_error(table: Table, suspects: Indices, counts: NDArray[np.bool_]) -> InvalidInput:
    is_apart = np.isin(suspects, table.apart_positions)
    numeric = suspects[~is_apart]
    if counts.all():
        missing = table.statistics.missing[table.matrix_columns(numeric)]
    else:
        missing = column_statistics(table.take(numeric, np.flatnonzero(counts))).missing
    positions = numeric[missing > 0].tolist()
    positions += [at for at in suspects[is_apart] if missing_cells(table.apart[at])[counts].any()]
    positions.sort()
    rows = np.flatnonzero(missing_cells(table.column(positions[0])) & counts)
    others = [table.name(at) for at in positions[1:]]
    also = f" Values are also missing in {listing(others)}." if others else ""
    return InvalidInput(
        f"Column {quote(table.name(positions[0]))} has {counted(len(rows), 'missing value')}, "
        f"the first in data row {rows[0] + 1}.{also} Set missing to drop or impute.",
        field="missing",
    )
