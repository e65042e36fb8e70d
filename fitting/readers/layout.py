"""Where a delimited file's table starts, and whether its first row holds names."""

import re
from dataclasses import dataclass
from itertools import pairwise

from fitting.errors import InvalidInput
from fitting.readers.cells import PLAIN_NUMBER, is_missing, is_number
from fitting.readers.options import WHITESPACE, ReadOptions
from fitting.readers.records import Record, usual_width
from fitting.tables.table import TARGET_NAMES
from fitting.tables.text import counted, listing, quote

_MOSTLY = 0.9
_PLAIN = re.compile(PLAIN_NUMBER["."])
_YEARS = range(1900, 2100)
_SURELY_NOT_CHANCE = 5


@dataclass(frozen=True)
class Layout:
    delimiter: str
    width: int
    header: list[str] | None
    rows: list[Record]
    """The first data rows."""
    warnings: list[str]

    @property
    def skip(self) -> int:
        """The number of lines above the data."""
        return self.rows[0].line - 1


def find_layout(rows: list[Record], delimiter: str, options: ReadOptions) -> Layout:
    """From the first rows of a file."""
    if not rows:
        raise no_rows()
    body = _Body(rows, delimiter, options)
    start = 0 if options.skip_rows is not None else body.first_row()
    first, above = rows[start], rows[:start]
    has_header = body.is_header(first) if options.header is None else options.header
    if not has_header and above and body.is_misfit_header(above[-1], first):
        raise ragged(above[-1], body.width)
    data = rows[start + 1 :] if has_header else rows[start:]
    data = [row for row in data if len(row.cells) == body.width or not row.is_comment]
    if not data:
        raise no_rows()

    warnings = []
    if has_header and len(data) > 1 and body.is_units(data[0]):
        units = data.pop(0)
        warnings.append(f"Skipped line {units.line}, which holds units: {listing(units.filled)}.")
    if titles := [row for row in above if not row.is_comment]:
        warnings.append(
            f"Skipped {counted(len(titles), 'line')} above the table, starting with "
            f"{quote(titles[0].filled[0])}. The upload option skip_rows overrides this."
        )
    if has_header and options.header is None and any(map(is_number, first.cells)):
        warnings.append(
            f"Line {first.line} was read as column names, though it holds numbers. "
            "If it is data, set the upload option header to false."
        )
    header = body.names(first, data) if has_header else None
    return Layout(delimiter, body.width, header, data, warnings)


def no_rows() -> InvalidInput:
    return InvalidInput("The file has no data rows. Check the export that made it.")


def ragged(row: Record, width: int) -> InvalidInput:
    return InvalidInput(
        f"Line {row.line} has {counted(len(row.cells), 'cell')} ({listing(row.cells)}) where the "
        f"table has {width:,}. Mend or remove it, and quote any cell that holds the delimiter. "
        "If the file was misread, set the upload option delimiter or skip_rows.",
        line=row.line,
    )


class _Body:
    """What the data rows look like, by which to judge the rows at the top."""

    def __init__(self, rows: list[Record], delimiter: str, options: ReadOptions) -> None:
        self.rows = rows
        self.delimiter = delimiter
        self.declared_missing = set(options.missing_values)
        self.width = usual_width(rows)
        self.even = [row for row in rows if len(row.cells) == self.width]
        lower = self.even[len(self.even) // 2 :]
        columns = list(zip(*(row.cells for row in lower), strict=True))
        self.used = [at for at, cells in enumerate(columns) if any(cells)]
        self.numeric = [at for at in self.used if self._holds_numbers(columns[at])]

    def first_row(self) -> int:
        """The header or else the first data row, below any titles, notes and group names."""
        candidates = [at for at, row in enumerate(self.rows) if self._may_start_table(row)]
        for at, following in pairwise(candidates):
            if not self._is_outdone(self.rows[at], self.rows[following]):
                return at
        return candidates[-1] if candidates else 0

    def is_header(self, row: Record) -> bool:
        words, numbers = self._words_and_numbers(row)
        if not numbers:
            return self._is_wordy(row)
        if not words:
            return self._is_numbered_header(row)
        ordered = len(numbers) > 2 and _is_ordered(numbers)
        if ordered or len(words) > len(numbers) or words[0].lower() in TARGET_NAMES:
            return True
        raise InvalidInput(
            f"Line {row.line} may be column names or data: it has {quote(words[0])} above numbers, "
            f"but also the number {numbers[0]}. Set the upload option header to true or false.",
            field="header",
            line=row.line,
        )

    def is_units(self, row: Record) -> bool:
        """Whether the row has a word, or a dash for no unit, in each of several number columns."""
        if len(row.cells) != self.width or len(self.numeric) < 2:
            return False
        cells = [row.cells[at] for at in self.numeric]
        dashes_below = any("-" in other.cells for other in self.even if other.line > row.line)
        return all(
            not dashes_below if cell == "-" else not (is_number(cell) or self._is_missing(cell))
            for cell in cells
        )

    def is_misfit_header(self, row: Record, first: Record) -> bool:
        """Whether the line above a table without names is its header, of the wrong length."""
        adjacent = row.line == first.line - 1 and not row.is_comment
        # One column of numbers with decimal commas looks like two of whole numbers.
        split = self.delimiter == "," and self.width == 2 and first.cells[-1].isdecimal()
        return adjacent and (split or len(row.filled) > 1) and self.delimiter != WHITESPACE

    def names(self, row: Record, data: list[Record]) -> list[str]:
        names = self._aligned(row)
        if names is None:
            raise ragged(row, self.width)
        if self._lacks_row_name(row):
            row_names = [other.cells[0] for other in data]
            if len(set(row_names)) < max(2, len(row_names)) or any(map(_is_fraction, row_names)):
                raise ragged(data[0], len(row.cells))
        return names

    def _holds_numbers(self, cells: tuple[str, ...]) -> bool:
        present = [cell for cell in cells if not self._is_missing(cell)]
        return bool(present) and sum(map(is_number, present)) >= _MOSTLY * len(present)

    def _is_missing(self, cell: str) -> bool:
        return is_missing(cell) or cell in self.declared_missing

    def _lacks_row_name(self, row: Record) -> bool:
        """R writes no name above its column of row names."""
        short = len(row.cells) == self.width - 1 == self.used[-1]
        return short and len(row.cells) > 1 and not row.is_comment

    def _aligned(self, row: Record) -> list[str] | None:
        """The row as a name for each column, if it has about the right length."""
        cells = row.cells
        if self._lacks_row_name(row):
            return ["", *cells]
        if cells[0] == "#" and self.delimiter == WHITESPACE:
            cells = cells[1:]
        elif cells[0] != "#":
            cells = [cells[0].removeprefix("#").strip(), *cells[1:]]
        if len(cells) <= self.used[-1] or any(cells[self.width :]):
            return None
        return (cells + [""] * self.width)[: self.width]

    def _words_and_numbers(self, row: Record) -> tuple[list[str], list[str]]:
        """What the row has in the number columns."""
        aligned = self._aligned(row) or row.cells
        cells = [aligned[at] for at in self.numeric if at < len(aligned)]
        present = [cell for cell in cells if not self._is_missing(cell)]
        return [cell for cell in present if not is_number(cell)], list(filter(is_number, present))

    def _is_wordy(self, row: Record) -> bool:
        """Whether the row is unlike the data: words above numbers, or words that never recur."""
        if self.numeric:
            words, numbers = self._words_and_numbers(row)
            return bool(words) and not numbers
        below = [other.cells for other in self.even if other.line > row.line]
        cells = self._aligned(row) or []
        return not any(
            cell and cell == other[at] for other in below for at, cell in enumerate(cells)
        )

    def _may_start_table(self, row: Record) -> bool:
        if len(row.filled) > 1 and all(map(is_number, row.filled)):
            return True
        cells = self._aligned(row)
        if cells is None or row.cells[0].startswith("```"):
            return False
        if row.is_comment:
            return self._is_wordy(row) or not self._words_and_numbers(row)[0]
        return 2 * len(row.filled) >= len(self.used) or is_number(row.filled[0])

    def _is_outdone(self, row: Record, following: Record) -> bool:
        """Whether the following row makes a better header than this one."""
        if not self._is_wordy(following) or all(map(is_number, row.filled)):
            return False
        set_apart = row.is_comment or following.line > row.line + 1 or not self._is_wordy(row)
        return len(set(following.filled)) > len(set(row.filled)) or (
            set_apart and bool(self.numeric) and len(following.filled) >= len(row.filled)
        )

    def _is_numbered_header(self, row: Record) -> bool:
        """Names such as pandas' 0, 1, 2, or a run of years, above data that is unlike them."""
        _, cells = self._words_and_numbers(row)
        if len(cells) < 2 or not all(cell.isdecimal() for cell in cells):
            return False
        first = int(cells[0])
        if [*map(int, cells)] != [*range(first, first + len(cells))]:
            return False
        below = [self._words_and_numbers(other)[1] for other in self.even if other.line > row.line]
        if first in _YEARS:
            return not any(
                cell.isdecimal() and int(cell) in _YEARS for r in below for cell in r[-1:]
            )
        fractional = bool(below) and all(not cell.isdecimal() for r in below for cell in r[1:2])
        return first == 0 and (fractional or not row.cells[0] or len(cells) >= _SURELY_NOT_CHANCE)


def _is_fraction(cell: str) -> bool:
    return is_number(cell) and not cell.isdecimal()


def _is_ordered(cells: list[str]) -> bool:
    """As wavelengths or times are, when they name columns."""
    if not all(map(_PLAIN.fullmatch, cells)):
        return False
    steps = [float(right) - float(left) for left, right in pairwise(cells)]
    return min(steps) > 0 or max(steps) < 0
