"""A delimited file row by row, with line numbers: for its first rows, and when it is untidy."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from fitting.errors import InvalidInput
from fitting.readers.cells import is_missing, is_number
from fitting.readers.options import WHITESPACE

COMMENT_STARTS = ("#", "```")
_DELIMITERS = ("\t", ";", "|", ",", WHITESPACE)
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
_SAMPLE_ROWS = 1000
_SAMPLE_CELLS = 10_000
_FEWEST_SAMPLE_ROWS = 8
_CELLS_TO_JUDGE = 30

csv.field_size_limit(2**31 - 1)


@dataclass(frozen=True)
class Record:
    line: int
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def is_comment(self) -> bool:
        return self.cells[0].startswith(COMMENT_STARTS)


def records(path: Path, delimiter: str, skip: int, strict: bool = False) -> Iterator[Record]:
    """The rows after the first `skip` lines, their cells trimmed. Blank rows are left out."""
    with path.open(encoding="utf-8", newline="") as file:
        lines = islice(file, skip, None)
        rows: Iterator[Record]
        if delimiter == WHITESPACE:
            rows = (Record(at, _words(text)) for at, text in enumerate(lines, skip + 1))
        else:
            rows = _delimited(lines, delimiter, skip, strict)
        yield from (row for row in rows if any(row.cells))


def sample(path: Path, delimiter: str, skip: int) -> list[Record]:
    rows: list[Record] = []
    cells = 0
    for row in islice(records(path, delimiter, skip), _SAMPLE_ROWS):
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


def find_delimiter(path: Path, skip: int) -> str:
    """The one that gives the evenest rows and the most numbers; for one column, one not used."""
    with path.open(encoding="utf-8") as file:
        head = "".join(islice(file, skip, skip + _SAMPLE_ROWS // 10))
    used = [mark for mark in _DELIMITERS if mark in head or mark == WHITESPACE]
    scores = {mark: _score(sample(path, mark, skip), mark) for mark in used}
    best = max(scores, key=scores.__getitem__)
    return best if scores[best] else next((mark for mark in ",;\t" if mark not in used), "\t")


def _score(rows: list[Record], delimiter: str) -> float:
    width = usual_width(rows)
    rows = [row for row in rows if len(row.cells) == width or not row.is_comment]
    even = [row for row in rows if len(row.cells) == width]
    if width < 2:
        return 0.0
    evenness = len(even) / (len(rows) - rows.index(even[0]))
    judged = even[len(even) // 2 :][:_CELLS_TO_JUDGE]
    cells = [cell for row in judged for cell in row.cells[:_CELLS_TO_JUDGE]]
    numbers = sum(is_number(cell) or is_missing(cell) for cell in cells) / len(cells)
    if evenness < 0.5:
        return 0.0 if delimiter == WHITESPACE and numbers < 1 else evenness
    # Spaces also occur within cells, so they must do much better than a proper delimiter.
    doubtful = delimiter == WHITESPACE and numbers < 1
    return (evenness + numbers) / (4 if doubtful else 1)


def _words(text: str) -> list[str]:
    if '"' not in text:
        return text.split()
    return [bare or quoted.replace('""', '"').strip() for quoted, bare in _WORD.findall(text)]


def _delimited(lines: Iterator[str], delimiter: str, skip: int, strict: bool) -> Iterator[Record]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = skip + 1
    try:
        for cells in reader:
            yield Record(line, [cell.strip() for cell in cells])
            line = skip + reader.line_num + 1
    except csv.Error:
        raise InvalidInput(
            f"A quote opened on line {line} is not closed where its cell ends. Close it, and "
            "write a quote within a cell twice.",
            line=line,
        ) from None
