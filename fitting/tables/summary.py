"""What an upload's answer says about a table."""

from typing import Literal

import numpy as np

from fitting.schema import ResponseModel
from fitting.tables.columns import (
    MISSING,
    Column,
    Floats,
    Label,
    TextColumn,
    missing_cells,
    plain_number,
)
from fitting.tables.table import Source, Table

_LISTED_COLUMNS = 200
_LISTED_VALUES = 20
_PREVIEW_ROWS = 10
_CELLS_WORTH_SORTING = 10_000_000

Problem = Literal["logistic", "multinomial", "least_squares"]


class ColumnSummary(ResponseModel):
    name: str
    position: int
    """Zero-based."""
    type: Literal["number", "text"]
    missing: int
    """How many cells are empty."""
    min: float | None = None
    max: float | None = None
    distinct: int | None = None
    """How many different values it holds. Null for most number columns of a large table."""
    values: list[Label] | None = None
    """Its values, when there are at most 20."""
    suggested_problem: Problem | None = None
    """The problem type that suits this column as a target, when its values tell."""


class TableSummary(Source):
    rows: int
    column_count: int
    """All columns, the labels included."""
    columns: list[ColumnSummary]
    """Every column, or for wide data the first 200, the default target and the last."""
    sparse: bool
    nonzeros: int | None
    """The entries of the sparse matrix; null when the data is dense."""
    default_target: str | None
    """The target of a job that names none. Null when a job must name one."""
    suggested_target: str
    """The default target, or else the last column."""
    preview: list[list[Label | None]]
    """The first rows, with a cell for each entry of `columns`."""
    warnings: list[str]


def summarize(table: Table) -> TableSummary:
    last = table.column_count - 1
    target = last if table.default_target is None else table.default_target
    positions = sorted({*range(min(last, _LISTED_COLUMNS)), target, last})
    small = not table.is_sparse and table.rows * len(positions) <= _CELLS_WORTH_SORTING
    return TableSummary(
        **table.source.model_dump(),
        rows=table.rows,
        column_count=table.column_count,
        columns=[
            _describe(table, at)
            if small or at in (0, target, *table.apart)
            else _outline(table, at)
            for at in positions
        ],
        sparse=table.is_sparse,
        nonzeros=None if isinstance(table.numbers, np.ndarray) else table.numbers.nnz,
        default_target=None if table.default_target is None else table.name(target),
        suggested_target=table.name(target),
        preview=_preview(table, positions),
        warnings=list(table.warnings),
    )


def _outline(table: Table, position: int) -> ColumnSummary:
    """From the table's statistics alone, with no pass over the column."""
    low, high, _, missing = table.statistics.take(table.matrix_columns(np.array([position])))
    return ColumnSummary(
        name=table.name(position),
        position=position,
        type="number",
        missing=int(missing[0]),
        min=_finite(low[0]),
        max=_finite(high[0]),
    )


def _describe(table: Table, position: int) -> ColumnSummary:
    column = table.column(position)
    summary = ColumnSummary(
        name=table.name(position),
        position=position,
        type="text" if isinstance(column, TextColumn) else "number",
        missing=int(missing_cells(column).sum()),
    )
    if isinstance(column, TextColumn):
        _add_categories(summary, column)
    else:
        _add_numbers(summary, np.unique(column[~np.isnan(column)]), table.rows)
    return summary


def _add_categories(summary: ColumnSummary, column: TextColumn) -> None:
    summary.distinct = len(column.categories)
    if summary.distinct <= _LISTED_VALUES:
        summary.values = [*sorted(column.categories)]
    if summary.distinct > 1 and not column.is_identifier:
        summary.suggested_problem = "logistic" if summary.distinct == 2 else "multinomial"


def _add_numbers(summary: ColumnSummary, values: Floats, rows: int) -> None:
    summary.distinct = len(values)
    if not len(values):
        return
    summary.min, summary.max = _finite(values[0]), _finite(values[-1])
    few = len(values) <= _LISTED_VALUES and np.isfinite(values).all()
    if few:
        summary.values = [plain_number(value) for value in values]
    if len(values) == 2:
        summary.suggested_problem = "logistic"
    elif len(values) > 2:
        classes = few and (values == np.round(values)).all() and 2 * len(values) <= rows
        summary.suggested_problem = "multinomial" if classes else "least_squares"


def _preview(table: Table, positions: list[int]) -> list[list[Label | None]]:
    rows = np.arange(min(table.rows, _PREVIEW_ROWS))
    numeric = [at for at in positions if at not in table.apart]
    block = table.take(np.array(numeric, dtype=np.intp), rows)
    dense = block if isinstance(block, np.ndarray) else block.toarray()
    columns: dict[int, Column] = dict(zip(numeric, dense.T, strict=True))
    columns |= {at: column[rows] for at, column in table.apart.items()}
    return [[_cell(columns[at], row) for at in positions] for row in rows.tolist()]


def _cell(column: Column, row: int) -> Label | None:
    if isinstance(column, TextColumn):
        return None if column.codes[row] == MISSING else column.categories[column.codes[row]]
    return plain_number(column[row]) if np.isfinite(column[row]) else None


def _finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
