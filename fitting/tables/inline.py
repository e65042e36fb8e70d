"""A dataset written out in the request."""

from typing import Any, Self

import numpy as np
from pydantic import model_validator

from fitting.schema import RequestModel
from fitting.tables.columns import Column, TextColumn, merge_spellings
from fitting.tables.table import Source, Table
from fitting.tables.text import counted, quote

Cell = float | str | bool | None

# Records that share no keys would make a table as large as their number squared.
_MOST_CELLS_A_VALUE = 10
_SMALL_TABLE_CELLS = 1_000_000


class InlineData(RequestModel):
    """A matrix `A` with labels `b`, named `columns`, or `records`. A missing value is null."""

    A: list[list[float | None]] | None = None
    """The feature matrix, row by row."""
    b: list[Cell] | None = None
    """A label for each row of `A`. Not needed to predict."""
    columns: dict[str, list[Cell]] | None = None
    """Columns of equal length by name, each holding numbers or text."""
    records: list[dict[str, Cell]] | None = None
    """An object for each row, by column name. A name that a row lacks is a missing value."""

    @model_validator(mode="before")
    @classmethod
    def _from_bare_records(cls, data: Any) -> Any:
        is_records = isinstance(data, list) and data and isinstance(data[0], dict)
        return {"records": data} if is_records else data

    @model_validator(mode="after")
    def _check(self) -> Self:
        forms = [form for form in (self.A, self.columns, self.records) if form is not None]
        if len(forms) != 1 or (self.A is None and self.b is not None):
            raise ValueError("give either A with b, or columns, or records")
        if self.A is not None:
            _check_matrix(self.A, self.b)
            return self
        if self.records is not None:
            self.columns, self.records = _by_column(self.records), None
        _check_columns(self.columns or {})
        return self

    @property
    def cells(self) -> int:
        lists = [*(self.A or ()), self.b or (), *(self.columns or {}).values()]
        return sum(len(values) for values in lists)

    def to_table(self, exact_text: bool = False) -> Table:
        source = Source(format="inline")
        if named := self.columns:
            columns, warnings = zip(
                *(_column(*each, exact_text) for each in named.items()), strict=True
            )
            table = Table.of_columns(columns, list(named), source)
            return table.with_warnings([warning for some in warnings for warning in some])
        table = Table(np.array(self.A, dtype=np.float64), source)
        if self.b is None:
            return table
        labels, label_warnings = _column("b", self.b, exact_text)
        return table.with_labels("b", labels).with_warnings(label_warnings)


def _by_column(records: list[dict[str, Cell]]) -> dict[str, list[Cell]]:
    names = dict.fromkeys(name for record in records for name in record)
    if not names:
        raise ValueError("records needs at least one row with a value")
    most = max(_SMALL_TABLE_CELLS, _MOST_CELLS_A_VALUE * sum(map(len, records)))
    if len(records) * len(names) > most:
        raise ValueError(f"the records share few of their {len(names):,} names; upload a file")
    return {name: [record.get(name) for record in records] for name in names}


def _check_matrix(rows: list[list[float | None]], labels: list[Cell] | None) -> None:
    if not rows or not rows[0]:
        raise ValueError("A needs at least one row and one column")
    for at, row in enumerate(rows):
        if len(row) != len(rows[0]):
            raise ValueError(
                f"A[{at}] has {counted(len(row), 'value')} but A[0] has {len(rows[0])}; "
                "write null for a missing value"
            )
    if labels is not None:
        if len(labels) != len(rows):
            raise ValueError(
                f"b has {counted(len(labels), 'value')} but A has {counted(len(rows), 'row')}"
            )
        _check_one_kind("b", labels)


def _check_columns(columns: dict[str, list[Cell]]) -> None:
    first = next(iter(columns), "")
    if not columns.get(first):
        raise ValueError("columns needs at least one column and one row")
    for name, values in columns.items():
        if len(values) != len(columns[first]):
            raise ValueError(
                f"column {quote(name)} has {counted(len(values), 'value')} but {quote(first)} has "
                f"{len(columns[first])}; write null for a missing value"
            )
        _check_one_kind(f"column {quote(name)}", values)


def _check_one_kind(what: str, values: list[Cell]) -> None:
    word = next((value for value in values if isinstance(value, str | bool)), None)
    if word is not None and any(isinstance(value, float) for value in values):
        raise ValueError(
            f"{what} mixes numbers with {quote(word)}; use only numbers or only text, "
            "and null for a missing value"
        )


def _column(name: str, values: list[Cell], exact_text: bool) -> tuple[Column, list[str]]:
    if not any(isinstance(value, str | bool) for value in values):
        return np.array(values, dtype=np.float64), []
    column = TextColumn.of(map(_text, values))
    column, warnings = (column, []) if exact_text else merge_spellings(name, column)
    if column.categories and all(map(_is_number, column.categories)):
        warnings.append(
            f"Column {quote(name)} holds numbers in quotes, so each is a category. "
            "Send them without quotes to use them as numbers."
        )
    return column, warnings


def _text(value: Cell) -> str | None:
    if isinstance(value, bool):
        return str(value).lower()
    return None if value is None else str(value).strip() or None


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True
