"""Which rows of a table can be used, and what they weigh."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from fitting.errors import InvalidInput
from fitting.features.choices import FeatureChoices
from fitting.features.columns import Inputs, find_target, find_weights
from fitting.features.weights import read_weights
from fitting.tables import Column, Floats, Indices, Table, TextColumn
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
    warnings: list[str] = field(default_factory=list)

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
    unusable = missing_cells(target) | (False if weights is None else np.isnan(weights))
    incomplete = (
        unusable if choices.missing == "impute" else unusable | _incomplete_rows(table, gappy)
    )
    incomplete = incomplete & counts
    advice = None
    if choices.missing != "impute" and 2 * incomplete.sum() > counts.sum():
        advice = _costliest_columns(table, gappy, counts & ~unusable)

    if choices.missing == "error" and incomplete.any():
        raise _missing_error(table, np.union1d(needed, gappy), counts, advice)
    if (kept := counts & ~incomplete).all():
        return _sample(None, 0, target, weights)
    rows = np.flatnonzero(kept)
    if advice and not len(rows):
        raise InvalidInput(
            f"No row is left once those with gaps are dropped. {advice}", field="missing"
        )
    weights = None if weights is None else weights[rows]
    sample = _sample(rows, int(incomplete.sum()), target[rows], weights)
    return replace(sample, warnings=[advice] if advice else [])


def incomplete_columns(table: Table, inputs: Inputs) -> Indices:
    missing = table.statistics.missing[table.matrix_columns(inputs.numeric)]
    apart = [*inputs.text, *(at for at in inputs.days if at in table.apart)]
    text = [at for at in apart if missing_cells(table.apart[at]).any()]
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


def _costliest_columns(table: Table, gappy: Indices, usable: NDArray[np.bool_]) -> str | None:
    """Names the mostly empty columns, if most rows are lost to them alone."""
    is_apart = np.isin(gappy, table.apart_positions)
    missing = table.statistics.take(table.matrix_columns(gappy[~is_apart])).missing
    gaps = dict(zip(gappy[~is_apart].tolist(), missing.astype(int).tolist(), strict=True))
    gaps |= {at: int(missing_cells(table.apart[at]).sum()) for at in gappy[is_apart].tolist()}
    emptiest = sorted((at for at in gaps if 2 * gaps[at] > table.rows), key=lambda at: -gaps[at])
    if not emptiest:
        return None
    left = int((usable & ~_incomplete_rows(table, np.setdiff1d(gappy, emptiest))).sum())
    first, *others = map(table.name, emptiest)
    also = f", and {listing(others)} in most" if others else ""
    return (
        f"Column {quote(first)} is empty in {gaps[emptiest[0]]:,} of {table.rows:,} rows{also}. "
        f"Leave {'them' if others else 'it'} out, by listing the other columns in features, to "
        f"keep {counted(left, 'row')}."
    )


def _missing_error(
    table: Table, suspects: Indices, counts: NDArray[np.bool_], advice: str | None
) -> InvalidInput:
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
    mend = f"{advice} Or set missing to impute." if advice else "Set missing to drop or impute."
    if (
        table.source.format in ("csv", "xlsx")
        and isinstance(table.apart.get(positions[0]), TextColumn)
        and not advice
    ):
        mend += " If a mark such as NA is a value there, upload the data with it in text_columns."
    return InvalidInput(
        f"Column {quote(table.name(positions[0]))} has {counted(len(rows), 'missing value')}, "
        f"the first in data row {rows[0] + 1}.{also} {mend}",
        field="missing",
    )
