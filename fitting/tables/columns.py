"""The two kinds of column: numbers, with NaN for a missing value, and text."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from fitting.tables.text import quote, value_key

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.integer[Any]]
Matrix: TypeAlias = Floats | sparse.csr_array
Label: TypeAlias = str | int | float

MISSING = -1
_LARGEST_EXACT_INTEGER = 2**53
_FEW_CATEGORIES = 20
_FEW_ROWS = 10


@dataclass(frozen=True, eq=False)
class TextColumn:
    codes: Indices
    """For each row, a position in `categories`, or MISSING."""
    categories: Sequence[str]

    @classmethod
    def of(cls, values: Iterable[str | None]) -> Self:
        seen: dict[str, int] = {}
        codes = [MISSING if text is None else seen.setdefault(text, len(seen)) for text in values]
        return cls(np.array(codes, dtype=np.int32), list(seen))

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: Indices | slice) -> "TextColumn":
        return TextColumn(self.codes[rows], self.categories)

    def counts(self, weights: Floats | None = None) -> NDArray[Any]:
        return self._row_counts.copy() if weights is None else self._sums(weights)

    @cached_property
    def _row_counts(self) -> NDArray[Any]:
        return self._sums(None)

    def _sums(self, weights: Floats | None) -> NDArray[Any]:
        places = np.add(self.codes, 1, dtype=np.intp)
        return np.bincount(places, weights, minlength=len(self.categories) + 1)[1:]

    def tally(self, weights: Floats | None = None) -> dict[str, int]:
        """How often each value occurs, for those that do."""
        counts = zip(self.categories, self.counts(weights).tolist(), strict=True)
        return {value: count for value, count in counts if count}

    def recode(self, new_codes: Sequence[int] | Indices, missing: int = MISSING) -> Indices:
        """Each row's entry of `new_codes`, which has one for every category."""
        return np.append(new_codes, missing).astype(np.int32).take(self.codes)

    @property
    def is_identifier(self) -> bool:
        """Whether values repeat too seldom for a model to learn anything from them."""
        counts = self.counts()
        present, distinct = counts.sum(), np.count_nonzero(counts)
        return bool(distinct > max(_FEW_CATEGORIES, present / 2) or distinct == present > _FEW_ROWS)


Column: TypeAlias = Floats | TextColumn


def missing_cells(column: Column) -> NDArray[np.bool_]:
    return column.codes == MISSING if isinstance(column, TextColumn) else np.isnan(column)


def plain_number(value: float) -> int | float:
    """A whole number as an int, so that the label 1 is not written 1.0."""
    value = float(value)
    return int(value) if value.is_integer() and abs(value) < _LARGEST_EXACT_INTEGER else value


def sentinels(missing_values: Iterable[str]) -> list[float]:
    """The numbers, such as -999, among these spellings of a missing value."""
    found = []
    for spelling in missing_values:
        with suppress(ValueError):
            found.append(float(spelling))
    return found


def as_text(column: Column) -> TextColumn:
    if isinstance(column, TextColumn):
        return column
    present = ~np.isnan(column)
    values = np.unique(column if present.all() else column[present])
    # Two labels are the common case, and a comparison is far quicker than a search.
    places = column > values[0] if len(values) == 2 else np.searchsorted(values, column)
    codes = places.astype(np.int32)
    codes[~present] = MISSING
    return TextColumn(codes, [str(plain_number(value)) for value in values])


def merge_spellings(name: str, column: TextColumn) -> tuple[TextColumn, list[str]]:
    """Join categories such as `Yes` and `yes` under the commoner spelling, with a warning."""
    if column.is_identifier:
        return column, []
    spellings = column.categories
    commonest: dict[str, str] = {}
    for code in np.argsort(-column.counts(), kind="stable"):
        commonest.setdefault(value_key(spellings[code]), spellings[code])
    if len(commonest) == len(spellings):
        return column, []
    merged = TextColumn.of(commonest[value_key(spelling)] for spelling in spellings)
    variant = next(text for text in spellings if text != commonest[value_key(text)])
    warning = (
        f"Column {quote(name)} spells a value in more than one way: {quote(variant)} was read as "
        f"{quote(commonest[value_key(variant)])}. The upload option exact_text keeps them apart."
    )
    return TextColumn(column.recode(merged.codes), merged.categories), [warning]
