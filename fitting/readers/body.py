"""What a table's data rows look like, by which to judge the rows around them."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property

from fitting.readers.cells import is_missing, is_number, is_quantity
from fitting.readers.options import WHITESPACE, ReadOptions
from fitting.readers.records import Record, usual_width

_MOSTLY = 0.8


class Body:
    """From a file's first rows, of which the lower half is taken to be data."""

    def __init__(self, rows: list[Record], delimiter: str, options: ReadOptions) -> None:
        self.rows = rows
        self.delimiter = delimiter
        self.options = options
        self.width = usual_width(rows)
        self.even = [row for row in rows if len(row.cells) == self.width]
        lower = self.even[len(self.even) // 2 :]
        self.columns = list(zip(*(row.cells for row in lower), strict=True))
        self.used = [at for at, cells in enumerate(self.columns) if any(cells)]

    @cached_property
    def numeric(self) -> list[int]:
        return [at for at in self.used if self._holds_numbers(self.columns[at])]

    def below(self, row: Record) -> list[list[str]]:
        return [other.cells for other in self.even if other.line > row.line]

    def is_missing(self, cell: str) -> bool:
        return is_missing(cell) or cell in self.options.missing_values

    def words_and_numbers(self, cells: Sequence[str]) -> tuple[list[str], list[str]]:
        """What these cells have in the number columns."""
        words: list[str] = []
        numbers: list[str] = []
        for at in self.numeric:
            if at < len(cells) and not self.is_missing(cell := cells[at]):
                # Above bare numbers, `900 nm` or `90%` is a name.
                fits = is_number(cell) or (is_quantity(cell) and self._has_units(at))
                fits = fits and ("%" not in cell or any("%" in each for each in self.columns[at]))
                (numbers if fits else words).append(cell)
        return words, numbers

    def lacks_row_name(self, row: Record) -> bool:
        """R writes no name above its column of row names."""
        short = len(row.cells) == self.width - 1 == self.used[-1]
        return short and len(row.cells) > 1 and not row.is_comment

    def aligned(self, row: Record) -> list[str] | None:
        """The row as a name for each column, if it has about the right length."""
        cells = row.cells
        if self.lacks_row_name(row):
            return ["", *cells]
        if cells[0] == "#" and self.delimiter == WHITESPACE:
            cells = cells[1:]
        elif row.is_comment and not _counts_with_hash(cells):
            cells = [cells[0].removeprefix("#").strip(), *cells[1:]]
        if len(cells) <= self.used[-1] or any(cells[self.width :]):
            return None
        return (cells + [""] * self.width)[: self.width]

    def _has_units(self, at: int) -> bool:
        return any(is_quantity(cell) and not is_number(cell) for cell in self.columns[at])

    def _holds_numbers(self, cells: tuple[str, ...]) -> bool:
        counts = Counter(cells).items()
        numbers = sum(count for cell, count in counts if is_quantity(cell))
        if numbers in (0, len(cells)):
            return numbers > 0
        return numbers >= _MOSTLY * sum(
            count for cell, count in counts if not self.is_missing(cell)
        )


def _counts_with_hash(names: list[str]) -> bool:
    """As in `# of rooms`. Otherwise the sign marks the header as a comment, as NumPy's does."""
    first, *others = names
    return first == "#" or first[1:].lstrip().lower().startswith("of ") or "#" in "".join(others)
