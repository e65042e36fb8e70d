"""Which row at the top of a table holds its names, and what they are."""

import re
from collections import Counter
from itertools import pairwise, zip_longest

from fitting.errors import InvalidInput
from fitting.readers.body import Body
from fitting.readers.cells import is_number
from fitting.readers.number_names import SURELY_NOT_CHANCE, Verdict, among_numbers, steps_of
from fitting.readers.records import Record
from fitting.tables.dates import is_date
from fitting.tables.table import TARGET_NAMES
from fitting.tables.text import quote

_ANSWERS = {"yes", "no", "true", "false"}
_RULE = re.compile(":?[-+=]{3,}:?")
_MOST_ROWS_ABOVE = 40


def first_row(body: Body) -> int:
    """The header or else the first data row, below any titles, export details and group names."""
    rows = body.rows
    if training := body.options.training:
        named = (at for at, row in enumerate(rows[:_MOST_ROWS_ABOVE]) if _has_names(body, row))
        if training.names and (found := next(named, None)) is not None:
            return found
    candidates = [at for at, row in enumerate(rows) if _may_start_table(body, row)]
    for place, at in enumerate(candidates):
        later = [rows[other] for other in candidates[place + 1 : place + _MOST_ROWS_ABOVE]]
        if not _is_outdone(body, rows[at], later):
            return at
    return 0


def judge(body: Body, row: Record) -> Verdict:
    """Whether the table's first row holds names. Refuses a row that could as well be data."""
    if _has_names(body, row):
        return Verdict(True)
    verdict = _by_content(body, row)
    training = body.options.training
    if training and verdict and not body.numeric:
        if any(cell in training.categories for cell in row.cells):
            return Verdict(False)
    elif training and training.reading.header is False and (not verdict or verdict.is_guess):
        return Verdict(False)
    if verdict is None:
        words, numbers = _words_and_numbers(body, row)
        raise InvalidInput(
            f"Line {row.line} may be column names or data: it has {quote(words[0])} above numbers, "
            f"but also the number {numbers[0]}. Set the upload option header to true or false.",
            field="header",
            line=row.line,
        )
    return verdict


def two_row_names(body: Body, upper: Record, lower: Record) -> list[str] | None:
    """Names, if the lower row has gaps or repeats that only the upper one tells apart."""
    groups, names = body.aligned(upper), body.aligned(lower)
    if not groups or not names or lower.line != upper.last_line + 1 or not any(groups[1:]):
        return None
    spread = list(groups)
    for at in range(1, len(spread)):
        spread[at] = spread[at] or (spread[at - 1] if names[at] else "")
    repeats = Counter(names)
    joined = [
        f"{group} {name}".strip() if not name or repeats[name] > 1 else name
        for group, name in zip(spread, names, strict=True)
    ]
    filled = list(filter(None, joined))
    has_groups = len(set(upper.filled)) < len(filled) == len(set(filled))
    return joined if has_groups and joined != names and is_like_names(body, lower) else None


def is_like_names(body: Body, row: Record) -> bool:
    verdict = _by_content(body, row) if body.numeric else None
    return bool(verdict and verdict.is_header)


def describes_columns(body: Body, row: Record) -> bool:
    """Whether the row has units or questions for the columns, or numbers or underlines them."""
    words, numbers = body.words_and_numbers(row.cells)
    is_full = len(row.filled) in (len(row.cells), len(body.used))
    if is_full and all(map(_RULE.fullmatch, row.filled)):
        return True
    if [cell.strip("()") for cell in row.cells] == [str(at + 1) for at in range(body.width)]:
        return body.width > 2 and (len(body.numeric) < body.width or row.cells[0] == "(1)")
    if set(row.filled) == {"-"} and len(row.filled) > 1 and not body.options.training:
        return not any("-" in cells for cells in body.below(row))  # No column has a unit.
    if len(row.cells) != body.width or numbers or not words:
        return False
    below = [cells[at] for cells in body.below(row) for at in body.numeric]
    dashes = 0 if "-" in below else sum(row.cells[at] == "-" for at in body.numeric)
    bracketed = all(word[0] in "([" for word in words)
    several = len(words) + dashes >= max(2, len(body.numeric) / 2)
    return (several or bracketed or words == row.filled != row.cells) and set(words).isdisjoint(
        below
    )


def _has_names(body: Body, row: Record) -> bool:
    training = body.options.training
    return bool(training and training.is_header(body.aligned(row) or []))


def _words_and_numbers(body: Body, row: Record) -> tuple[list[str], list[str]]:
    return body.words_and_numbers(body.aligned(row) or row.cells)


def _by_content(body: Body, row: Record) -> Verdict | None:
    if not body.numeric:
        return _among_words(body, row)
    words, numbers = _words_and_numbers(body, row)
    if not numbers:
        return Verdict(bool(words))
    if not words:
        return among_numbers(body, row, numbers)
    if all(any(word in cells for cells in body.below(row)) for word in words):
        return Verdict(False)
    ordered = len(numbers) > 2 and steps_of(numbers)
    if ordered or len(words) > len(numbers) or words[0].lower() in TARGET_NAMES:
        return Verdict(True, is_guess=True)
    return Verdict(True, is_guess=True) if among_numbers(body, row, numbers).is_header else None


def _among_words(body: Body, row: Record) -> Verdict:
    """In a table of text alone, names are told only by not recurring below."""
    cells = body.aligned(row) or []
    columns = [Counter(column) for column in zip(*body.below(row), strict=True)]
    pairs = [(cell, column) for cell, column in zip(cells, columns, strict=False) if cell]
    for cell, column in pairs:
        if column and all(map(is_date, list(column)[:SURELY_NOT_CHANCE])):
            return Verdict(not is_date(cell))
    new = [column for cell, column in pairs if cell not in column]
    odd = sum(min(column.values()) >= SURELY_NOT_CHANCE for column in new)
    is_header = len(new) == len(pairs) or 3 * odd >= len(pairs)
    lowered = {cell.lower() for cell in cells}
    if body.width == 1 or not new or (is_header and not lowered.isdisjoint(TARGET_NAMES)):
        return Verdict(is_header)
    return Verdict(is_header and lowered.isdisjoint(_ANSWERS), is_guess=True)


def _is_wordy(body: Body, row: Record) -> bool:
    """Whether the row is unlike the data: words above numbers, or words that never recur."""
    if body.numeric:
        words, numbers = _words_and_numbers(body, row)
        return bool(words) and not numbers
    cells = body.aligned(row) or []
    return not any(
        cell and cell == other[at] for other in body.below(row) for at, cell in enumerate(cells)
    )


def _may_start_table(body: Body, row: Record) -> bool:
    if len(row.filled) > 1 and all(map(is_number, row.filled)):
        return True
    if body.aligned(row) is None or row.cells[0].startswith("```"):
        return False
    if 2 * len(row.filled) >= len(body.used) and not row.is_comment:
        return True
    words, numbers = _words_and_numbers(body, row)
    if row.is_comment:
        return not (words and numbers)
    return is_number(row.filled[0]) or (bool(numbers) and not words)


def _is_outdone(body: Body, row: Record, later: list[Record]) -> bool:
    """Whether one of the later rows, with no data before it, makes a better header."""
    if all(map(is_number, row.filled)) and len(row.filled) > 1 and row.cells[0]:
        return any(_starts_anew(body, row, *pair) for pair in pairwise([row, *later[:1]]))
    previous = row
    for other, after in zip_longest(later, later[1:]):
        words, numbers = _words_and_numbers(body, other)
        fuller = len(set(other.filled)) > len(set(row.filled))
        if _is_wordy(body, other) if not numbers else fuller and is_like_names(body, other):
            apart = row.is_comment or other.line > previous.last_line + 1
            apart = apart or not (_is_wordy(body, row) and _is_wordy(body, previous))
            if fuller or (apart and body.numeric and len(other.filled) >= len(row.filled)):
                return True
        # Export details come as a label and its value, or have no number where the data does.
        is_detail = len(other.filled) <= 2 and not is_number(other.filled[0])
        is_data = numbers and not words and len(other.filled) >= len(body.used)
        if is_data or not (is_detail or (words and not numbers)):
            return bool(after and _starts_anew(body, row, other, after))
        if not body.numeric and len(body.used) <= 2:
            return False
        previous = other
    return False


def _starts_anew(body: Body, first: Record, above: Record, row: Record) -> bool:
    """Whether a blank line and other names follow, as after one row of details in a table."""
    words, _ = _words_and_numbers(body, row)
    is_names = len(words) == len(body.numeric) > 0 and len(row.filled) >= len(body.used)
    return is_names and row.line > above.last_line + 1 and row.cells != first.cells
