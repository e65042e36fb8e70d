"""CSV for downloads, safe to open in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

_ROWS_AT_ONCE = 2000
# Where the list separator is a semicolon or a tab, a spreadsheet starts a cell after one too.
_FORMULA_START = re.compile(
    r"""(^|[;\t\r\n])(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])|^(?=[\t\r])"""
)
_NUMBER = re.compile(r"[+-]?[0-9]+(\.[0-9]*)?([eE][+-]?[0-9]+)?")


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    """Text that could start a formula gets a leading apostrophe. None is an empty cell."""
    lines = chain([header], rows)
    while batch := list(islice(lines, _ROWS_AT_ONCE)):
        text = io.StringIO()
        csv.writer(text).writerows([_defused(cell) for cell in row] for row in batch)
        yield text.getvalue()


def _defused(cell: object) -> object:
    if not isinstance(cell, str) or _NUMBER.fullmatch(cell):
        return cell
    return _FORMULA_START.sub(r"\1'", cell)
