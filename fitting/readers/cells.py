"""How people write numbers and missing values. The patterns suit both Python and Arrow."""

import re
from collections.abc import Iterable

MISSING_TEXT = (
    "",
    "?",
    "NA",
    "na",
    "N/A",
    "n/a",
    "#N/A",
    "<NA>",
    "NaN",
    "nan",
    "NULL",
    "null",
    "\\N",
)
MISSING_NUMBER = (
    *("na", "n/a", "n.a.", "#n/a", "<na>", "nan", "-nan", "null", "none", "missing", "\\n"),
    *("", "?", ".", "-", "--", "\u2013", "\u2014"),
)
"""In lower case. Among words, `None` or `-` may well be a category; among numbers it is not."""

UNITS = "[$\u20ac\u00a3\u00a5%]"
GROUPING = "[ '\u2019\u00a0\u202f\u2009]"
MINUS = "\u2212"
AMBIGUOUS_NUMBER = r"[^0-9.,]*[1-9][0-9]{0,2}[.,][0-9]{3}[^0-9.,]*"
"""1,234 or 1.234: a little over one, or over a thousand."""


def _plain(mark: str) -> str:
    digits = rf"[0-9]+(?:[{mark}][0-9]*)?|[{mark}][0-9]+"
    return rf"(?i:[+-]?(?:(?:{digits})(?:e[+-]?[0-9]+)?|inf|infinity|nan))"


def _written(mark: str, other: str) -> str:
    sign, unit = f"[+{MINUS}-]?", rf"(?:[ \xa0]?{UNITS}[ \xa0]?)?"
    grouped = (
        rf"[1-9][0-9]{{0,2}}(?:[{other}][0-9]{{3}})+|[1-9][0-9]{{0,2}}(?:{GROUPING}[0-9]{{3}})+"
    )
    digits = rf"(?:{grouped}|[0-9]+)(?:[{mark}][0-9]*)?|[{mark}][0-9]+"
    exponent = rf"(?:[eE]{sign}[0-9]+|[dD][+-][0-9]+)?"
    amount = rf"(?:{UNITS}[ \xa0]?)?(?:{digits}){exponent}{unit}"
    return rf"(?:{UNITS} ?)?{sign}(?:{amount}|(?i:inf|infinity))|\({amount}\)|{amount}-"


PLAIN_NUMBER = {mark: _plain(mark) for mark in ".,"}
"""By decimal mark: what Arrow parses unaided."""
WRITTEN_NUMBER = {".": _written(".", ","), ",": _written(",", ".")}
"""By decimal mark: also with thousands separators, a currency or a percent sign, or negative as
accountants write it."""

_WRITTEN = {mark: re.compile(pattern) for mark, pattern in WRITTEN_NUMBER.items()}
_SIMPLE_NUMBER = re.compile(r"-?[0-9]+(?:\.[0-9]+)?")
_LONGEST_NUMBER = 400


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING_NUMBER


def marks_that_fit(cell: str) -> set[str]:
    """The decimal marks under which the cell is a number."""
    if len(cell) > _LONGEST_NUMBER:
        return set()
    return {mark for mark, pattern in _WRITTEN.items() if pattern.fullmatch(cell)}


def is_number(cell: str) -> bool:
    return bool(_SIMPLE_NUMBER.fullmatch(cell) or marks_that_fit(cell))


def decimal_mark(cells: Iterable[str], delimiter: str) -> str | None:
    """The mark that a file's numbers show it to use, or None if they leave it open."""
    marked = {cell for cell in cells if "." in cell or "," in cell}
    fits = {cell: marks_that_fit(cell) for cell in marked}
    certain = {mark for marks in fits.values() if len(marks) == 1 for mark in marks}
    if certain:
        return certain.pop() if len(certain) == 1 else None
    doubtful = delimiter == ";" or any(marks and "," in cell for cell, marks in fits.items())
    return None if doubtful else "."
