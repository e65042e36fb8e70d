"""Whether a row of numbers is the sum, the mean or another statistic of some terms."""

import numpy as np

from fitting.readers.distinct import Mask
from fitting.tables import Floats

ROUNDING = 2e-3
_PLACES = 10.0 ** -np.arange(7)
_ROWS_TO_JUDGE = 100


def is_sum(cells: Floats, terms: Floats, named: bool) -> bool:
    """Some cells are sums. The others may be rates, means or keys, which lie among their terms."""
    adds_up = cells_that_add_up(cells, terms) & (cells != 0)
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


def is_mean(cells: Floats, terms: Floats, named: bool = True) -> bool:
    return rounds_to(np.nansum(terms, axis=0) / np.isfinite(terms).sum(axis=0), cells)


def is_statistic(cells: Floats, terms: Floats) -> bool:
    for cell, column, place in zip(cells, terms.T, last_place(cells), strict=True):
        if np.isfinite(cell) and len(values := column[np.isfinite(column)]) > 1:
            spreads = [values.var(), values.var(ddof=1), values.std(), values.std(ddof=1)]
            levels = [values.sum(), values.mean(), *np.quantile(values, [0, 0.25, 0.5, 0.75, 1])]
            misses = np.abs(np.array([*spreads, *levels, len(values)]) - cell)
            if misses.min() > place / 2 + 1e-9 * abs(cell):
                return False
    return bool(np.isfinite(cells).any())


def is_unlike(cells: Floats, terms: Floats) -> bool:
    """As the tax or the change on last year is, below a total."""
    within = (np.fmin.reduce(terms) <= cells) & (cells <= np.fmax.reduce(terms))
    return bool(3 * within.sum() <= len(cells))


def rounds_to(figures: Floats, cells: Floats) -> bool:
    is_near = np.abs(cells - figures) <= last_place(cells) / 2 + 1e-9 * np.abs(cells)
    return bool(is_near[np.isfinite(cells)].all())


def cells_that_add_up(cells: Floats, terms: Floats) -> Mask:
    """Rounded terms need not add up to their rounded sum."""
    size = np.abs(cells)
    rounding = last_places(terms) * np.sqrt(len(terms)) + last_place(cells) / 2
    slack = np.minimum(ROUNDING * size, rounding)
    return np.abs(cells - np.nansum(terms, axis=0)) <= slack + 1e-9 * size


def digit_count(numbers: Floats) -> int:
    """How many significant digits the different numbers have."""
    cells = numbers[:_ROWS_TO_JUDGE][np.isfinite(numbers[:_ROWS_TO_JUDGE])]
    return sum(map(len, {f"{abs(cell):g}".replace(".", "").strip("0") for cell in cells}))


def last_places(numbers: Floats) -> Floats:
    """For each column, the place of its last digit, such as 0.01; or 0 beyond six decimals."""
    sampled = np.where(np.abs(numbers[:_ROWS_TO_JUDGE]) < 1e15, numbers[:_ROWS_TO_JUDGE], 0)
    scaled = sampled / _PLACES[:, None, None]
    is_whole = (np.abs(scaled - scaled.round()) * _PLACES[:, None, None] < 1e-9).all(axis=1)
    return (is_whole * _PLACES[:, None]).max(axis=0)


def last_place(cells: Floats) -> Floats:
    return last_places(cells[None])
