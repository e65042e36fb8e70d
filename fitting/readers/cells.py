"""How people write numbers and missing values. The patterns suit both Python and Arrow."""

import re
from collections.abc import Iterable, Sequence
from statistics import median

MISSING_TEXT = (
    *("", "?", "NA", "na", "N/A", "n/a", "<NA>", "NaN", "nan", "NULL", "null", "\\N"),
    *("#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!"),
)
MISSING_NUMBER = (
    r"(?i:n/?a|n\.[ad]\.|<na>|-?nan|null|none|missing|\\n|\?|\.{0,3}|-{1,3}|:(?: [a-z]{1,3})?"
    "|[\u2013\u2014\u2026]|#n/?[adv]|#[^ ]{2,12}[!?])"
)
"""Among words, `None` or `-` may well be a category; among numbers it is not. The last two are a
spreadsheet's errors, in any language."""

CURRENCY = (
    "$\u00a2-\u00a5\u058f\u060b\u09f3\u0e3f\u17db\u20a0-\u20c0\ufdfc\uff04\uffe0\uffe1\uffe5\uffe6"
)
UNITS = f"[{CURRENCY}%]"
GROUPING = "[ '\u2019\u00a0\u202f\u2009]"
MINUS = "\u2212\u2013"
AMBIGUOUS_NUMBER = r"[^0-9.,]*[1-9][0-9]{0,2}[.,][0-9]{3}[^0-9.,]*"
"""1,234 or 1.234: a little over one, or over a thousand."""
MONEY_IN_THOUSANDS = f"[-(]?[{CURRENCY}] ?-?[0-9]+,[0-9]{{3}}[)]?"
"""Those who put the sign first seldom write a decimal comma, and prices seldom three decimals."""
CODE = "0[0-9]{2,}"
"""Such as a postcode. Two digits are more often a month or an hour."""


def _plain(mark: str) -> str:
    digits = rf"[0-9]+(?:[{mark}][0-9]*)?|[{mark}][0-9]+"
    return rf"(?i:[+-]?(?:(?:{digits})(?:e[+-]?[0-9]+)?|inf|infinity|nan))"


def _written(mark: str, other: str) -> str:
    sign, unit = f"[+{MINUS}-]?", rf"(?:[ \xa0]?{UNITS}[ \xa0]?)?"
    grouped = (
        rf"[1-9][0-9]{{0,2}}(?:[{other}][0-9]{{3}})+|[1-9][0-9]{{0,2}}(?:{GROUPING}[0-9]{{3}})+"
    )
    if mark == ".":
        grouped += "|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"  # Lakhs and crores.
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
_MISSING = re.compile(MISSING_NUMBER)
_AMBIGUOUS = re.compile(AMBIGUOUS_NUMBER)
_WITH_UNIT = re.compile(
    r"[-+]?[0-9][0-9.,]*(?: [^\W\d]{1,5}| ?\u00b0[CF]?)|(?:[A-Z]{3} |[A-Z]{1,2}\$ ?)[0-9.,]+"
)
_LONGEST_NUMBER = 400


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def is_year(value: float) -> bool:
    return value.is_integer() and 1800 <= value <= 2100


def marks_that_fit(cell: str) -> set[str]:
    """The decimal marks under which the cell is a number."""
    if len(cell) > _LONGEST_NUMBER:
        return set()
    return {mark for mark, pattern in _WRITTEN.items() if pattern.fullmatch(cell)}


def is_number(cell: str) -> bool:
    return bool(_SIMPLE_NUMBER.fullmatch(cell) or marks_that_fit(cell))


def is_quantity(cell: str) -> bool:
    """A number, with or without a unit beside it."""
    return is_number(cell) or bool(_WITH_UNIT.fullmatch(cell))


def marks_shown(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some number allows alone."""
    fits = (marks_that_fit(cell) for cell in cells if "." in cell or "," in cell)
    return {mark for marks in fits if len(marks) == 1 for mark in marks}


def dots_may_group(cells: Sequence[str]) -> bool:
    """As in 360, 1.410, 2.580. Whoever writes the 0 of 1.410 as a decimal also writes 360.000."""
    dotted = [cell for cell in cells if "." in cell and _SIMPLE_NUMBER.fullmatch(cell)]
    if not dotted or not all(map(_AMBIGUOUS.fullmatch, dotted)):
        return False
    whole = [abs(float(cell)) for cell in cells if cell.removeprefix("-").isdecimal()]
    if not whole or max(whole) >= 1000:
        return False
    fractions = [abs(float(cell)) for cell in dotted]
    if any(cell.endswith("0") for cell in dotted):
        return median(whole) > median(fractions)
    return median(whole) > 10 * max(fractions)
