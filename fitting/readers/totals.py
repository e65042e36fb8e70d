"""Rows that sum up other rows. Arithmetic finds them in any language; a word only adds weight."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice

import numpy as np

from fitting.readers.arithmetic import (
    ROUNDING,
    cells_that_add_up,
    digit_count,
    is_mean,
    is_statistic,
    is_sum,
    is_unlike,
    last_place,
    last_places,
    rounds_to,
)
from fitting.readers.distinct import Cells, Mask
from fitting.tables import Floats, Indices

_SUMS = (
    "(?:sub|grand|zwischen|gesamt|sous|del|tussen)?[- ]?"
    "(?:totals?|totale|totaal|totalt|totaux|sum|summe|summa|suma|soma|somme)|gesamt|insgesamt"
    "|ergebnis|razem|celkem|toplam|yhteens\u00e4|i alt|\u0438\u0442\u043e\u0433\u043e"
    "|\u0432\u0441\u0435\u0433\u043e|[\u5408\u5c0f\u7dcf\u603b][\u8a08\u8ba1]|\ud569\uacc4"
)
_MEANS = "mean|median|average|avg|mittelwert|durchschnitt|moyenne|promedio|\u5e73\u5747"
SUM, MEAN = (f"(?i:(?:{words}):?)" for words in (_SUMS, _MEANS))
NAMES_A_SUM, NAMES_A_TOTAL = (
    rf"(?i:(?:.*[^a-z])?(?:{words})(?:[^a-z].*)?)" for words in (_SUMS, f"{_SUMS}|{_MEANS}")
)
_MOST_ROWS_BELOW = 8
_MOST_SUBTOTALS = _LARGEST_GROUP = 5000
_LEVELS = 100
_ENOUGH_TERMS = 5
_ENOUGH_DIGITS = 6


@dataclass(frozen=True)
class Figures:
    numbers: Floats
    """Some number columns, with NaN for a gap or a word."""
    labels: list[Cells]
    named: Mask
    """The rows that have a word for a sum or for a mean."""
    summed: Mask
    """Those that have a word for a sum."""

    @classmethod
    def of(cls, numbers: Floats, labels: list[Cells]) -> "Figures":
        named, summed = np.zeros((2, len(numbers)), dtype=bool)
        for column in labels:
            named |= column.matching(NAMES_A_TOTAL)[column.codes]
        for column in labels if named.any() else ():
            summed |= column.matching(NAMES_A_SUM)[column.codes]
        return cls(numbers, labels, named, summed)

    def __getitem__(self, rows: Indices | slice) -> "Figures":
        labels = [column[rows] for column in self.labels]
        return Figures(self.numbers[rows], labels, self.named[rows], self.summed[rows])


def hints_at_totals(ends: Floats) -> bool:
    """From a long column's first rows and its last few, so that the rest need not be searched."""
    sizes = np.nan_to_num(np.abs(ends), posinf=0).clip(max=1e300)
    head, tail = np.split(sizes, [-_MOST_ROWS_BELOW])
    is_sum = np.isclose(head[1:], head.cumsum()[:-1], rtol=1e-9)
    return bool(
        max(head[0], tail.max()) > 20 * max(head[1:].max(), tail.min()) > 0
        or (is_sum & (head[1:] > 2 * np.maximum.accumulate(head)[:-1])).any()
        or last_places(tail[:, None]) < last_places(head[:, None])
    )


def find_totals(figures: Figures) -> Mask:
    """Subtotals may stand below their rows or above, and a grand total at either end."""
    totals = np.zeros(len(figures.named), dtype=bool)

    def found(search: Callable[[Figures], list[int]], way: slice) -> bool:
        rows = np.flatnonzero(~totals)[way]
        totals[rows[hits := search(figures[rows if totals.any() else way])]] = True
        return bool(hits)

    with np.errstate(all="ignore"):
        found(_closing_rows, np.s_[:])
        if any(found(_subtotals, way) for way in np.s_[:, ::-1, 1:, -2::-1]):
            found(_closing_rows, np.s_[:])
        found(partial(_closing_rows, most=1), np.s_[::-1])
    return totals


def _subtotals(figures: Figures) -> list[int]:
    """Rows that close one group of rows after another."""
    numbers = figures.numbers
    for words, test, digits in (
        (figures.summed, is_sum, 0 if figures.summed.sum() > 1 else 3),
        (figures.named, is_mean, _ENOUGH_DIGITS),
    ):
        found = _closing_groups(figures, np.flatnonzero(words), test)
        fits = len(found) > words.sum() / 2 and (len(found) > 1 or test is is_sum)
        if fits and digit_count(numbers[found]) >= digits:
            return found
    for first in islice(_running_sums(numbers, 0), _MOST_ROWS_BELOW):
        for rows in chain(_rows_alike(figures, first), _rows_that_follow(numbers, first)):
            # Without a word they must reach the end and have digits enough: 1, 2, 3 adds up too.
            if (
                rows[0] == first
                and 1 < len(rows) <= len(numbers) / 3
                and rows[-1] >= len(numbers) - _MOST_ROWS_BELOW
                and digit_count(numbers[rows]) >= _ENOUGH_DIGITS
            ):
                levels = _with_higher_level(numbers, rows)
                if set(found := _closing_groups(figures, levels, is_sum)) >= set(rows.tolist()):
                    return found
    return []


def _with_higher_level(numbers: Floats, rows: Indices) -> Indices:
    """Also the row right after one of these, where it is the sum of the last few of them."""
    higher, since = [], 0
    for at, row in enumerate(rows[rows < len(numbers) - 1].tolist() if len(rows) < _LEVELS else ()):
        if at > since and is_sum(numbers[row + 1], numbers[rows[since : at + 1]], False):
            higher.append(row + 1)
            since = at + 1
    return np.union1d(rows, higher) if higher else rows


def _running_sums(numbers: Floats, start: int) -> Iterator[int]:
    """The rows in which a third of the cells are about the sum of all since `start`."""
    stop = start + _LARGEST_GROUP
    sums, later = np.nancumsum(numbers[start:stop], axis=0)[1:-1], numbers[start + 2 : stop]
    adds_up = (np.abs(later - sums) <= ROUNDING * np.abs(later)) & (later != 0)
    enough = 3 * adds_up.sum(axis=1) >= np.isfinite(later).sum(axis=1).clip(min=1)
    return iter((start + 2 + np.flatnonzero(enough)).tolist())


def _rows_that_follow(numbers: Floats, first: int) -> Iterator[Indices]:
    """By arithmetic alone, as regions among their countries or quarters among months are."""
    rows = [first]
    while len(rows) <= _LEVELS:
        start = rows[-1] + 1
        later = _running_sums(numbers, start)
        sums = (row for row in later if is_sum(numbers[row], numbers[start:row], False))
        if (row := next(sums, None)) is None:
            break
        rows.append(row)
    if rows[-1] >= 4 * len(rows) - 1:  # Pairs add up in too many series.
        yield np.array(rows)


def _rows_alike(figures: Figures, row: int) -> Iterator[Indices]:
    for column in figures.labels:
        text = column.text(row)
        parts = dict.fromkeys([text, *text.split()[:_ENOUGH_TERMS], text[-2:], text[:2]])
        for part in parts:
            literal = re.sub(r"([\x00-/:-@\[-`{-~])", r"\\\1", part)
            yield np.flatnonzero(
                column.matching(f"(?s).*{literal}.*" if part else "")[column.codes]
            )
    gaps = np.isnan(figures.numbers)
    for at in np.flatnonzero(gaps[row]):
        yield np.flatnonzero(gaps[:, at])


def _closing_groups(
    figures: Figures, rows: Indices, sums_up: Callable[[Floats, Floats, bool], bool]
) -> list[int]:
    """Those of the rows that sum up the data since an earlier one of them, or since the top."""
    if not 0 < len(rows) <= _MOST_SUBTOTALS:
        return []
    data = np.delete(figures.numbers, rows, axis=0)
    ends = (rows - np.arange(len(rows))).tolist()
    found, copies = [], []
    for at, (row, end) in enumerate(zip(rows.tolist(), ends, strict=True)):
        # Only a row that follows another total can stand for several groups.
        earlier = ends[:at][::-1][: _LEVELS if at and ends[at - 1] == end else 1]
        for start in dict.fromkeys([*earlier, 0]):
            terms, cells = data[start:end], figures.numbers[row]
            if len(terms) == 1 and (np.isnan(cells) | (cells == terms[0])).all():
                copies.append(row)
            elif len(terms) > 1 and sums_up(cells, terms, figures.summed[row]):
                found.append(row)
            else:
                continue
            break
        if at > _LEVELS + 2 * len(found + copies):
            break
    return sorted(found + copies) if found else []


def _closing_rows(figures: Figures, most: int = _MOST_ROWS_BELOW) -> list[int]:
    """The last rows, if one is the total or the mean of the data and none is like the data."""
    count = len(figures.named)
    for end in range(max(2, count - most), count):
        terms, last = figures.numbers[:end], figures.numbers[end:]
        sums = np.nansum(terms, axis=0)
        near = (np.abs(last - sums) <= 2 * ROUNDING * np.abs(last)).any(axis=1)
        near |= ~(np.abs(last - sums / np.isfinite(terms).sum(axis=0)) > 0.51).any(axis=1)
        rows = (end + np.flatnonzero(near | figures.named[end:])).tolist()
        if not (sure := [row for row in rows if _is_surely_summary(figures, row, terms)]):
            continue
        if all(
            row in sure
            or (is_statistic(cells, terms) and _is_set_off(figures, row))
            or (row > sure[0] and figures.summed[sure[0]] and is_unlike(cells, terms))
            for row, cells in enumerate(last, end)
        ):
            return list(range(end, count))
    return []


def _is_surely_summary(figures: Figures, row: int, terms: Floats) -> bool:
    cells = figures.numbers[row]
    filled = np.isfinite(cells)
    if figures.summed[row] and is_sum(cells, terms, True):
        return True
    # A word that the data has too, such as the rating "average", is no sign.
    if figures.named[row] and figures.named[: len(terms)].sum() <= len(terms) / 20:
        medians = np.nanmedian(np.where(np.isnan(terms).all(axis=0), np.inf, terms), axis=0)
        if is_mean(cells, terms) or rounds_to(medians, cells):
            return len(terms) >= _ENOUGH_TERMS or digit_count(cells[None]) >= _ENOUGH_TERMS
    # Without the word, chance must be ruled out: by many terms or digits, and an odd label.
    is_set_off = _is_set_off(figures, row)
    exact = np.isclose(cells, np.nansum(terms, axis=0), rtol=1e-9)
    if len(terms) < _ENOUGH_TERMS:
        is_exact = len(terms) > 2 and exact[filled].all()
        return bool(is_exact and is_set_off and digit_count(cells[None]) >= _ENOUGH_DIGITS)
    if is_sum(cells, terms, False):
        adds_up = cells_that_add_up(cells, terms)
        is_doubling = cells_that_add_up(terms[-1], terms[:-1])[adds_up].all()
        is_large = (np.abs(cells) >= 10 * last_places(terms))[adds_up].any()
        is_whole_row = len(cells) > 1 and adds_up.all()
        return bool((is_set_off or is_whole_row) and is_large and not is_doubling)
    finer = last_place(cells) < last_places(terms) / 5
    return bool(is_set_off and is_mean(cells, terms) and (finer & filled).any())


def _is_set_off(figures: Figures, row: int) -> bool:
    """By a gap, or by a label of its own."""
    return bool(np.isnan(figures.numbers[row]).any()) or any(
        not column.text(row) or column.counts[column.codes[row]] == 1 for column in figures.labels
    )
