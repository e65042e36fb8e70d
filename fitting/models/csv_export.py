"""CSV for downloads, safe to open in a spreadsheet and to print in a terminal."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

_CELLS_AT_ONCE = 10_000
# Control characters but tabs and line ends, halves of surrogate pairs, and what reorders text.
_CONTROL = re.compile(
    r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069]"
)
# Where the list separator is a semicolon or a tab, a spreadsheet starts a cell after one too.
_FORMULA_START = re.compile(
    r"""(^|[;\t\r\n])(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])|^(?=[\t\r])"""
)
_NUMBER = re.compile(r"[+-]?[0-9]+(\.[0-9]*)?([eE][+-]?[0-9]+)?")
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    lines = chain([header], rows)
    while batch := list(islice(lines, max(1, _CELLS_AT_ONCE // len(header)))):
        yield csv_lines(map(csv_cell, row) for row in batch)


def csv_lines(rows: Iterable[Iterable[str]]) -> str:
    """From finished cells. A row of one empty cell is quoted, as readers skip a blank line."""
    return "".join((",".join(cells) or '""') + "\r\n" for cells in rows)


def csv_cell(value: object) -> str:
    """Control characters are spelt out, and text that could start a formula gets an apostrophe."""
    if not isinstance(value, str):
        return "" if value is None else str(value)
    if value.isalnum() or _NUMBER.fullmatch(value):
        return value
    text = _FORMULA_START.sub(r"\1'", _CONTROL.sub(lambda found: ascii(found[0])[1:-1], value))
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
