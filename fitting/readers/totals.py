"""Rows that sum up other rows. Arithmetic finds them in any language; a word only adds weight."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fitting.readers.distinct import Cells, Mask
from fitting.tables import Floats, Indices

_WORDS = (
    "(?:sub|grand|zwischen|gesamt|sous|del|tussen)?[- ]?"
    "(?:totals?|totale|totaal|totalt|totaux|sum|summe|summa|suma|soma|somme)|gesamt|insgesamt"
    "|ergebnis|razem|celkem|toplam|yhteens\u00e4|i alt|\u0438\u0442\u043e\u0433\u043e"
    "|\u0432\u0441\u0435\u0433\u043e|[\u5408\u5c0f\u7dcf\u603b][\u8a08\u8ba1]|\ud569\uacc4"
    "|mean|average|avg|mittelwert|moyenne|promedio|\u5e73\u5747"
)
TOTAL = f"(?i:(?:{_WORDS}):?)"
NAMES_A_TOTAL = rf"(?i:(?:.*[^a-z])?(?:{_WORDS})(?:[^a-z].*)?)"
_MOST_ROWS_BELOW = 8
_MOST_SUBTOTALS = 5000
_LEVELS = 100
_ENOUGH_TERMS = 5
_ENOUGH_DIGITS = 6
_PLACES = 10.0 ** -np.arange(7)
_ROUNDING = 2e-3


@dataclass(frozen=True)
class Figures:
    numbers: Floats
    """Some number columns, with NaN for a gap or a word."""
    labels: list[Cells]
    named: Mask
    """The rows that have a word for a total."""

    def __getitem__(self, rows: Indices) -> "Figures":
        labels = [column[rows] for column in self.labels]
        return replace(self, numbers=self.numbers[rows], labels=labels, named=self.named[rows])


def _last_places(numbers: Floats) -> Floats:
    """For each column, the place of its last digit, such as 0.01; or 0 beyond six decimals."""
    sampled = np.where(np.abs(numbers[:_LEVELS]) < 1e15, numbers[:_LEVELS], 0)
    scaled = sampled / _PLACES[:, None, None]
    is_whole = (np.abs(scaled - scaled.round()) * _PLACES[:, None, None] < 1e-9).all(axis=1)
    return (is_whole * _PLACES[:, None]).max(axis=0)


def find_totals(figures: Figures) -> Mask:
    """Subtotals first, then what sums up the rest. Either may stand below its rows or above."""
    totals = np.zeros(len(figures.named), dtype=bool)
    with np.errstate(all="ignore"):
        for search, step in (
            (_subtotals, 1),
            (_closing_rows, 1),
            (_subtotals, -1),
            (_opening_row, -1),
        ):
            rows = np.flatnonzero(~totals)[::step]
            totals[rows[search(figures[rows])]] = True
    return totals


def _subtotals(figures: Figures) -> list[int]:
    """Rows that share a word or a gap, if they close one group of rows after another."""
    if len(named := np.flatnonzero(figures.named)) > 1:
        found = _closing_groups(figures, named)
        if len(found) > len(named) / 2:
            return found
    sums = np.nancumsum(figures.numbers, axis=0)[1:-1]
    later = figures.numbers[2:]
    adds_up = (np.abs(later - sums) <= _ROUNDING * np.abs(later)) & (later != 0)
    rows = np.flatnonzero(3 * adds_up.sum(axis=1) >= np.isfinite(later).sum(axis=1).clip(min=1))
    for row in (rows[:_MOST_ROWS_BELOW] + 2).tolist():
        for alike in _rows_alike(figures, row):
            fits = alike[0] == row and _could_not_be_chance(figures.numbers, alike)
            if fits and len(_closing_groups(figures, alike)) == len(alike):
                return alike.tolist()
    return []


def _could_not_be_chance(numbers: Floats, rows: Indices) -> bool:
    """Whether these rows reach the end and have digits enough: 1, 2, 3, 1, 2, 3 adds up too."""
    if not 1 < len(rows) <= len(numbers) / 3 or rows[-1] < len(numbers) - _MOST_ROWS_BELOW:
        return False
    sums = {f"{abs(cell):g}".replace(".", "").strip("0") for cell in numbers[rows[:_LEVELS]].flat}
    return sum(map(len, sums - {"nan"})) >= _ENOUGH_DIGITS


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


def _closing_groups(figures: Figures, rows: Indices) -> list[int]:
    """Those of the rows that sum up the data since an earlier one of them, or since the top."""
    if len(rows) > _MOST_SUBTOTALS:
        return []
    data = np.delete(figures.numbers, rows, axis=0)
    ends = (rows - np.arange(len(rows))).tolist()
    found, copies = [], []
    for at, (row, end) in enumerate(zip(rows.tolist(), ends, strict=True)):
        # Only a row that follows another total can stand for several groups.
        earlier = ends[:at][::-1][: _LEVELS if at and ends[at - 1] == end else 1]
        for start in dict.fromkeys(
            [*earlier, 0] if len(earlier) != 1 or at == len(rows) - 1 else earlier
        ):
            terms, cells = data[start:end], figures.numbers[row]
            if len(terms) == 1 and (np.isnan(cells) | (cells == terms[0])).all():
                copies.append(row)
            elif len(terms) > 1 and _is_sum(cells, terms, figures.named[row]):
                found.append(row)
            else:
                continue
            break
        if at > _LEVELS and not found:
            break
    return sorted(found + copies) if found else []


def _opening_row(figures: Figures) -> list[int]:
    return _closing_rows(figures, most=1)


def _closing_rows(figures: Figures, most: int = _MOST_ROWS_BELOW) -> list[int]:
    """The last rows, if one is the total or the mean of the data and the rest are statistics."""
    count = len(figures.named)
    for end in range(max(2, count - most), count):
        terms, last = figures.numbers[:end], figures.numbers[end:]
        sums = np.nansum(terms, axis=0)
        means = sums / np.isfinite(terms).sum(axis=0)
        near = (np.abs(last - sums) <= 2 * _ROUNDING * np.abs(last)).any(axis=1)
        near |= ~(np.abs(last - means) > 0.51).any(axis=1)
        rows = (end + np.flatnonzero(near)).tolist()
        sure = [row for row in rows if _is_surely_summary(figures, row, terms, means)]
        others = (figures.numbers[row] for row in range(end, count) if row not in sure)
        if sure and all(_is_statistic(cells, terms) for cells in others):
            return list(range(end, count))
    return []


def _is_surely_summary(figures: Figures, row: int, terms: Floats, means: Floats) -> bool:
    cells, named = figures.numbers[row], bool(figures.named[row])
    filled = np.isfinite(cells)
    is_mean = np.abs(cells - means) <= _last_place(cells) / 2 + 1e-9 * np.abs(cells)
    if named:
        return _is_sum(cells, terms, named) or bool(filled.any() and is_mean[filled].all())
    # Without the word, chance must be ruled out: by many terms, and a label unlike the others.
    is_labelled = not filled.all() or any(
        not column.text(row) or column.counts[column.codes[row]] == 1 for column in figures.labels
    )
    if len(terms) < _ENOUGH_TERMS:
        return False
    if _is_sum(cells, terms, named):
        return is_labelled or bool(len(cells) > 1 and _adds_up(cells, terms).all())
    finer = _last_place(cells) < _last_places(terms) / 5
    return bool(is_labelled and is_mean[filled].all() and (finer & filled).any())


def _is_sum(cells: Floats, terms: Floats, named: bool) -> bool:
    """Some cells are sums. The others may be rates, means or keys, which lie among their terms."""
    adds_up = _adds_up(cells, terms) & (cells != 0)
    if not adds_up.any():
        return False
    low, high = np.fmin.reduce(terms), np.fmax.reduce(terms)
    astray = ((cells < low) | (cells > high)) & ~adds_up
    if named:
        return bool(astray.sum() <= adds_up.sum())
    largest = np.fmax(np.abs(low), np.abs(high))
    exact = np.abs(cells - np.nansum(terms, axis=0)) <= 1e-9 * np.abs(cells)
    stands_out = np.abs(cells) > np.where(exact, 1, 2.5) * largest
    return bool((adds_up & stands_out).any() and 2 * astray.sum() <= adds_up.sum())


def _adds_up(cells: Floats, terms: Floats) -> Mask:
    """Rounded terms need not add up to their rounded sum."""
    size = np.abs(cells)
    rounding = _last_places(terms) * np.sqrt(len(terms)) + _last_place(cells) / 2
    slack = np.minimum(_ROUNDING * size, rounding)
    return np.abs(cells - np.nansum(terms, axis=0)) <= slack + 1e-9 * size


def _is_statistic(cells: Floats, terms: Floats) -> bool:
    for cell, column, place in zip(cells, terms.T, _last_place(cells), strict=True):
        if np.isfinite(cell) and len(values := column[np.isfinite(column)]) > 1:
            spreads = [values.var(), values.var(ddof=1), values.std(), values.std(ddof=1)]
            levels = [values.sum(), values.mean(), *np.quantile(values, [0, 0.25, 0.5, 0.75, 1])]
            misses = np.abs(np.array([*spreads, *levels, len(values)]) - cell)
            if misses.min() > place / 2 + 1e-9 * abs(cell):
                return False
    return bool(np.isfinite(cells).any())


def _last_place(cells: Floats) -> Floats:
    return _last_places(cells[None])
