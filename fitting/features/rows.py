"""Which rows of a table can be used, and what they weigh."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fitting.errors import InvalidInput
from fitting.features.choices import FeatureChoices
from fitting.features.columns import Inputs, find_target, find_weights
from fitting.tables import Column, Floats, Indices, Table, TextColumn
from fitting.tables.columns import missing_cells
from fitting.tables.text import counted, listing, quote


@dataclass(frozen=True)
class Sample:
    rows: Indices | None
    """None for every row, so that nothing need be copied."""
    dropped: int
    target: Column
    weights: Floats | None

    def of(self, column: Column) -> Column:
        return column if self.rows is None else column[self.rows]

    def within(self, rows: Indices) -> "Sample":
        """The part of this sample that lies among these rows of the table."""
        usable = np.arange(len(self.target)) if self.rows is None else self.rows
        kept = np.flatnonzero(np.isin(usable, rows))
        weights = None if self.weights is None else self.weights[kept]
        return _sample(usable[kept], len(rows) - len(kept), self.target[kept], weights)


def find_sample(table: Table, choices: FeatureChoices, inputs: Inputs) -> Sample:
    """Apply `missing` to the inputs, the target and the weights."""
    target_position = find_target(table, choices)
    target, weights = table.column(target_position), _weights(table, choices)
    needed = [at for at in (target_position, find_weights(table, choices)) if at is not None]
    gappy = incomplete_columns(table, inputs)
    incomplete = missing_cells(target) | (False if weights is None else np.isnan(weights))

    if choices.missing == "error" and (len(gappy) or incomplete.any()):
        needed = [at for at in needed if missing_cells(table.column(at)).any()]
        raise _missing_error(table, sorted([*needed, *gappy.tolist()]))
    if choices.missing == "drop":
        incomplete |= _incomplete_rows(table, gappy)
    if not incomplete.any():
        return _sample(None, 0, target, weights)
    rows = np.flatnonzero(~incomplete)
    weights = None if weights is None else weights[rows]
    return _sample(rows, table.rows - len(rows), target[rows], weights)


def incomplete_columns(table: Table, inputs: Inputs) -> Indices:
    missing = table.statistics.missing[table.matrix_columns(inputs.numeric)]
    text = [at for at in inputs.text if missing_cells(table.apart[at]).any()]
    return np.append(inputs.numeric[missing > 0], text).astype(np.intp)


def check_magnitudes(table: Table, positions: Indices, largest: float = np.inf) -> None:
    """Refuse a number column that holds an infinity, or a magnitude of `largest` or more."""
    magnitude = table.statistics.take(table.matrix_columns(positions)).magnitude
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
    if weights is not None and not weights.any():
        raise InvalidInput("All weights are zero; at least one must be positive.", field="weights")
    return Sample(rows, dropped, target, weights)


def _weights(table: Table, choices: FeatureChoices) -> Floats | None:
    if isinstance(choices.weights, list):
        weights: Column = np.array(choices.weights, dtype=np.float64)
    elif (position := find_weights(table, choices)) is not None:
        weights = table.column(position)
    else:
        return None
    if len(weights) != table.rows:
        raise InvalidInput(
            f"Got {counted(len(weights), 'weight')} for {counted(table.rows, 'row')}; "
            "give one for each row.",
            field="weights",
        )
    with np.errstate(over="ignore"):
        if isinstance(weights, TextColumn) or (weights < 0).any() or np.isinf(np.nansum(weights)):
            raise InvalidInput(
                "Weights must be numbers of zero or more, with a finite sum.", field="weights"
            )
    return weights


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


def _missing_error(table: Table, positions: list[int]) -> InvalidInput:
    rows = np.flatnonzero(missing_cells(table.column(positions[0])))
    others = [table.name(at) for at in positions[1:]]
    also = f" Values are also missing in {listing(others)}." if others else ""
    return InvalidInput(
        f"Column {quote(table.name(positions[0]))} has {counted(len(rows), 'missing value')}, "
        f"the first in data row {rows[0] + 1}.{also} Set missing to drop or impute.",
        field="missing",
    )
