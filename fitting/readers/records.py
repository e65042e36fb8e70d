"""A delimited file row by row, with line numbers: for its first rows, and when it is untidy."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from fitting.errors import InvalidInput
from fitting.readers.options import WHITESPACE
from fitting.tables.text import counted, listing

COMMENT = re.compile(r"(?!#N/A|#\S{2,12}?[!?](?:[,;|\s]|$))#|```")
"""A spreadsheet's error, such as #DIV/0!, starts none."""
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
_SAMPLE_ROWS = 1000
_SAMPLE_CELLS = 10_000
_FEWEST_SAMPLE_ROWS = 8

csv.field_size_limit(2**31 - 1)


@dataclass(frozen=True)
class Record:
    line: int
    cells: list[str]
    last_line: int

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def is_comment(self) -> bool:
        return bool(COMMENT.match(self.cells[0]))


def records(path: Path, delimiter: str, skip: int, strict: bool = False) -> Iterator[Record]:
    """The rows after the first `skip` lines, their cells trimmed. An empty line has no cell."""
    with path.open(encoding="utf-8", newline="") as file:
        yield from split(islice(file, skip, None), delimiter, skip, strict)


def split(
    lines: Iterable[str], delimiter: str, skip: int = 0, strict: bool = False
) -> Iterator[Record]:
    if delimiter == WHITESPACE:
        return (Record(at, _words(text), at) for at, text in enumerate(lines, skip + 1))
    return _delimited(lines, delimiter, skip, strict)


def sample(path: Path, delimiter: str, skip: int) -> list[Record]:
    """The first rows that are not blank."""
    rows: list[Record] = []
    cells = 0
    filled = (row for row in records(path, delimiter, skip) if any(row.cells))
    for row in islice(filled, _SAMPLE_ROWS):
        rows.append(row)
        cells += len(row.cells)
        if cells > _SAMPLE_CELLS and len(rows) >= _FEWEST_SAMPLE_ROWS:
            break
    return rows


def usual_width(rows: list[Record]) -> int:
    """The row length that most cells belong to, so that short titles do not count for much."""
    cells: Counter[int] = Counter()
    for row in [row for row in rows if not row.is_comment] or rows:
        cells[len(row.cells)] += len(row.cells)
    return cells.most_common(1)[0][0] if cells else 0


def _words(text: str) -> list[str]:
    if '"' not in text:
        return text.split()
    return [bare or quoted.replace('""', '"').strip() for quoted, bare in _WORD.findall(text)]


def _delimited(lines: Iterable[str], delimiter: str, skip: int, strict: bool) -> Iterator[Record]:
    # Spaces alone are no cell, where "" is one.
    lines = ("\n" if text.isspace() and delimiter not in text else text for text in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = skip + 1
    try:
        for cells in reader:
            yield Record(line, [cell.strip() for cell in cells], skip + reader.line_num)
            line = skip + reader.line_num + 1
    except csv.Error:
        raise InvalidInput(
            f"A quote opened on line {line} is not closed where its cell ends. Close it, and "
            "write a quote within a cell twice.",
            line=line,
        ) from None


def ragged(row: Record, width: int) -> InvalidInput:
    mend = (
        "Mend it, or set the upload option short_rows if its last cells are left off, or "
        "skip_rows or skip_footer if it lies above or below the table."
        if len(row.cells) < width
        else "Mend or remove it, and quote any cell that holds the delimiter."
    )
    return InvalidInput(
        f"Line {row.line} has {counted(len(row.cells), 'cell')} ({listing(row.cells)}) where the "
        f"table has {width:,}. {mend} If the file was misread, set delimiter or skip_rows.",
        line=row.line,
    )
