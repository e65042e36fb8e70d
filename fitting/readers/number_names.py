"""Whether a first row of numbers names the columns."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import log

from fitting.readers.body import Body
from fitting.readers.cells import is_number, is_year
from fitting.readers.records import Record

SURELY_NOT_CHANCE = 5


@dataclass(frozen=True)
class Verdict:
    is_header: bool
    is_guess: bool = False


def among_numbers(body: Body, row: Record, numbers: list[str]) -> Verdict:
    """Names such as pandas' 0, 1, 2, years or wavelengths, above data that is unlike them."""
    steps = steps_of(numbers)
    if not steps and not (len(numbers) == 1 < body.width and numbers[0].isdecimal()):
        return Verdict(False)
    cells, below = body.aligned(row) or row.cells, body.below(row)
    places = [at for at in body.numeric if at < len(cells) and cells[at] in numbers]
    columns = [
        [value for other in below if (value := _value(other[at])) is not None] for at in places
    ]
    values = [float(cells[at]) for at in places]
    is_even = _is_even(values)
    whole = all(map(str.isdecimal, numbers))

    next_rows = list(zip(*(column[:SURELY_NOT_CHANCE] for column in columns), strict=False))
    if whole and all(map(is_year, values)):
        if not steps:
            is_header = len(next_rows) > 2 and _is_far_from(values[0], columns[0])
        else:
            is_header = 2 * sum(map(is_year, columns[-1])) < len(columns[-1]) or not below
            is_header |= is_even and not any(map(_is_even, next_rows))
        return Verdict(is_header, is_guess=is_header)
    if not steps:
        return Verdict(False)
    fractional = [
        bool(below) and not any(other[at].isdecimal() for other in below) for at in places
    ]
    if whole and values[0] == 0 and set(steps) == {1}:
        is_header = fractional[1] or not row.cells[0] or len(values) >= SURELY_NOT_CHANCE
        return Verdict(is_header, is_guess=is_header)
    if not row.cells[0] and len(values) > 2 and all(other[0] for other in below):
        return Verdict(True, is_guess=True)
    is_long = min(map(len, columns)) >= SURELY_NOT_CHANCE
    if is_long and all(map(_is_far_from, values, columns)):
        return Verdict(len(values) > 2, is_guess=True)
    are_doses = not is_even and _are_doses(values) and not any(map(_are_doses, next_rows))
    if are_doses or not is_long:
        return Verdict(False, is_guess=are_doses and bool(next_rows))
    # A run of whole or evenly spaced numbers is rare in data, unless other rows run so too.
    is_odd = len(values) > 2 and (is_even or (whole and all(fractional)))
    if not is_odd or all(
        list(cells) in (sorted(cells), sorted(cells)[::-1]) for cells in next_rows
    ):
        return Verdict(False)
    is_header = whole and is_even and any(fractional)
    is_doubtful = len(values) > 3 or not is_even or abs(steps[0]) >= 5 or len(values) < body.width
    return Verdict(is_header, is_guess=is_header or is_doubtful)


def _is_even(values: Sequence[float]) -> bool:
    steps = [right - left for left, right in pairwise(values)]
    return len(steps) > 1 and max(steps) - min(steps) <= 1e-6 * abs(steps[0])


def _are_doses(values: Sequence[float]) -> bool:
    """Such as 0.1, 1, 10 or 25, 50, 100: round numbers far apart, or steps of one factor."""
    doses = [value for value in values if value]
    if len(values) < 3 or len(doses) < 2 or min(doses) < 0:
        return False
    is_round = all(float(f"{dose:.0e}") == dose for dose in doses)
    return (is_round and max(doses) >= 10 * min(doses)) or _is_even(list(map(log, doses)))


def _is_far_from(value: float, column: list[float]) -> bool:
    low, high = min(column), max(column)
    return not low - (high - low) <= value <= high + (high - low)


def _value(cell: str) -> float | None:
    try:
        return float(cell.replace(",", ".")) if is_number(cell) else None
    except ValueError:
        return None


def steps_of(cells: list[str]) -> list[float]:
    """The differences of plain numbers that only rise or only fall; otherwise none."""
    try:
        steps = [right - left for left, right in pairwise(map(float, cells))]
    except ValueError:
        return []
    return steps if all(step > 0 for step in steps) or all(step < 0 for step in steps) else []
