"""A dataset as it was read: one matrix for its numbers, and the other columns beside it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from fitting.errors import InvalidInput
from fitting.schema import ResponseModel
from fitting.tables.columns import Column, Indices, Matrix, TextColumn
from fitting.tables.reading import Original, Reading
from fitting.tables.statistics import Statistics, column_statistics
from fitting.tables.text import listing, name_key, quote
from fitting.tables.wide import WideStatistics, is_wide, take_columns

TARGET_NAMES = ("y", "label", "target", "class")
_NUMBERED_NAME = re.compile(r"[xX](0|[1-9][0-9]{0,17})")
_POSITION = re.compile(r"[0-9]{1,18}")
_NAMES_IN_MESSAGE = 10


class Source(ResponseModel):
    """How the data was read. What does not apply to its format is null."""

    format: str
    member: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    sheet: str | None = None
    matrix_variable: str | None = None
    label_variable: str | None = None


@dataclass(frozen=True, eq=False)
class Table:
    """Columns are known by position. Those not in `apart` are the columns of `numbers`."""

    numbers: Matrix
    source: Source
    apart: Mapping[int, Column] = field(default_factory=dict)
    """Text columns and labels, by position."""
    header: Sequence[str] | None = None
    """The names of all columns but the labels. Without it they are x1, x2 and so on."""
    label: str | None = None
    """The name of the last column, when the data itself marks that column as the labels."""
    first_index: int | None = None
    """For LIBSVM, the index of the first column. A feature that such a file lacks is zero."""
    warnings: Sequence[str] = ()
    saved_statistics: Statistics | WideStatistics | None = None
    reading: Reading | None = None
    """For a table whose cells had to be understood."""
    original: Original | None = None

    @classmethod
    def of_columns(
        cls, columns: Sequence[Column], header: Sequence[str] | None, source: Source
    ) -> Self:
        text = {at: column for at, column in enumerate(columns) if isinstance(column, TextColumn)}
        numeric = [column for column in columns if not isinstance(column, TextColumn)]
        numbers = np.column_stack(numeric) if numeric else np.empty((len(columns[0]), 0))
        return cls(numbers, source, apart=text, header=header)

    def with_labels(self, name: str, labels: Column) -> Self:
        return replace(self, apart={**self.apart, self.column_count: labels}, label=name)

    def with_columns(self, columns: Mapping[int, Column]) -> Self:
        """With these in place of its own. Text may become numbers, which copies the matrix."""
        beside = {
            at: new
            for at, new in columns.items()
            if isinstance(new, TextColumn) or at == self.width
        }
        moved = {at: new for at, new in sorted(columns.items()) if at not in beside}
        apart = {at: column for at, column in {**self.apart, **beside}.items() if at not in moved}
        if not moved:
            return replace(self, apart=apart) if beside else self
        positions = np.delete(np.arange(self.column_count), list(apart))
        is_new = np.isin(positions, list(moved))
        sources = np.where(
            is_new, self.numbers.shape[1] + np.cumsum(is_new) - 1, self.matrix_columns(positions)
        )
        parts = [self.numbers, np.column_stack([np.asarray(new) for new in moved.values()])]
        if self.is_sparse:
            numbers = sparse.hstack([*map(sparse.csr_array, parts)], format="csr")[
                :, sources
            ].sorted_indices()
        else:
            numbers = np.hstack(parts).take(sources, axis=1)
        return replace(self, numbers=numbers, apart=apart, saved_statistics=None)

    def with_warnings(self, warnings: Sequence[str]) -> Self:
        return replace(self, warnings=(*warnings, *self.warnings))

    @property
    def rows(self) -> int:
        return self.numbers.shape[0]

    @property
    def column_count(self) -> int:
        return self.numbers.shape[1] + len(self.apart)

    @property
    def width(self) -> int:
        """The number of columns, not counting labels that came beside them."""
        return self.column_count - (self.label is not None)

    @property
    def is_sparse(self) -> bool:
        return not isinstance(self.numbers, np.ndarray)

    @cached_property
    def statistics(self) -> Statistics | WideStatistics:
        """Of the columns of `numbers`."""
        compute = WideStatistics.of if is_wide(self.numbers) else column_statistics
        return self.saved_statistics or compute(self.numbers)

    @cached_property
    def default_target(self) -> int | None:
        if self.label is not None:
            return self.width
        named = [at for at, name in enumerate(self.header or ()) if name.lower() in TARGET_NAMES]
        return named[0] if len(named) == 1 else None

    @property
    def remembered(self) -> Reading:
        """What a model keeps of how its data was read."""
        return self.reading or Reading(header=self.header is not None)

    def name(self, position: int) -> str:
        if self.label is not None and position == self.width:
            return self.label
        return self.header[position] if self.header else f"x{position + self._first_number}"

    def names(self, positions: Indices) -> list[str]:
        if self.header is None and (positions < self.width).all():
            return [f"x{number}" for number in (positions + self._first_number).tolist()]
        return [self.name(position) for position in positions.tolist()]

    def find(self, name: str) -> int | None:
        """The column of this name, or else the only one whose name is spelled nearly so."""
        if name in self._positions:
            return self._positions[name]
        if self.header is None and (numbered := _NUMBERED_NAME.fullmatch(name)):
            position = int(numbered[1]) - self._first_number
            return position if 0 <= position < self.width else None
        return self._loose_positions.get(name_key(name))

    def locate(self, reference: str | int, field: str) -> int:
        """The position of a column that a user gave, in `field`, by name or by position."""
        if isinstance(reference, str) and (found := self.find(reference)) is not None:
            return found
        if _POSITION.fullmatch(str(reference)) and int(reference) < self.column_count:
            return int(reference)
        raise InvalidInput(
            f"There is no column {quote(reference)}. Give a position from 0 to "
            f"{self.column_count - 1}, or a name: {self.describe_names()}.",
            field=field,
        )

    def describe_names(self) -> str:
        if self.column_count <= 2 * _NAMES_IN_MESSAGE:
            return ", ".join(quote(self.name(at)) for at in range(self.column_count))
        first = listing(self.names(np.arange(_NAMES_IN_MESSAGE)))
        return f"{first} and so on to {quote(self.name(self.column_count - 1))}"

    def column(self, position: int) -> Column:
        if position in self.apart:
            return self.apart[position]
        values = self.take(np.array([position]))
        return np.array(values[:, 0]) if isinstance(values, np.ndarray) else values.toarray()[:, 0]

    def take(self, positions: Indices, rows: Indices | None = None) -> Matrix:
        """Columns of `numbers`. A run of dense columns, with all rows, is a view and no copy."""
        columns = self.matrix_columns(positions)
        matrix = self.numbers if rows is None else self.numbers[rows]
        if len(columns) and (np.diff(columns) == 1).all():
            whole = len(columns) == matrix.shape[1]
            return matrix if whole else matrix[:, columns[0] : columns[-1] + 1]
        if is_wide(self.numbers):
            return take_columns(matrix, columns)
        return matrix[:, columns] if self.is_sparse else matrix.take(columns, axis=1)

    def matrix_columns(self, positions: Indices) -> Indices:
        """Where these columns lie in `numbers`."""
        return positions - np.searchsorted(self.apart_positions, positions)

    @cached_property
    def apart_positions(self) -> Indices:
        return np.array(sorted(self.apart), dtype=np.intp)

    @property
    def _first_number(self) -> int:
        return 1 if self.first_index is None else self.first_index

    @cached_property
    def _positions(self) -> dict[str, int]:
        positions = {name: at for at, name in enumerate(self.header or ())}
        return positions if self.label is None else positions | {self.label: self.width}

    @cached_property
    def _loose_positions(self) -> dict[str, int | None]:
        positions: dict[str, int | None] = {}
        for name, at in self._positions.items():
            key = name_key(name)
            positions[key] = None if key in positions else at
        return positions
