"""Figures for each column of a dense or sparse matrix, in little memory beside it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fitting.tables.columns import Floats, Indices, Matrix

_CELLS_AT_ONCE = 1 << 18


class Statistics(NamedTuple):
    """Implicit zeros count and missing cells do not. A column with no value has NaN."""

    minimum: Floats
    maximum: Floats
    mean: Floats
    missing: Floats

    def take(self, columns: Indices | slice) -> "Statistics":
        return Statistics(*(figure[columns] for figure in self))

    @property
    def magnitude(self) -> Floats:
        return np.maximum(np.abs(self.minimum), np.abs(self.maximum))


def column_statistics(matrix: Matrix, weights: Floats | None = None) -> Statistics:
    """`weights` are positive, and count toward the mean alone."""
    rows, columns = matrix.shape
    low, high = np.full(columns, np.nan), np.full(columns, np.nan)
    total, missing = np.zeros(columns), np.zeros(columns)
    accumulate = _accumulate_sparse if sparse.issparse(matrix) else _accumulate_dense
    with np.errstate(all="ignore"):
        accumulate(matrix, Statistics(low, high, total, missing))
        mean = total / (rows - missing) if weights is None else _weighted_means(matrix, weights)
        # Rounding or overflow in the sum must not put the mean outside the range.
        return Statistics(low, high, np.clip(mean, low, high), missing)


def standard_deviations(
    matrix: Matrix, statistics: Statistics, weights: Floats | None = None
) -> Floats:
    """For a matrix with no missing cell. Columns are shrunk first, so no square overflows."""
    rows, columns = matrix.shape
    mean = statistics.mean
    unit = np.where(statistics.magnitude > 0, statistics.magnitude, 1.0)
    shares = None if weights is None else weights / weights.sum()
    squares = np.zeros(columns)
    if isinstance(matrix, np.ndarray):
        for span in _row_spans(matrix):
            deviations = (matrix[span] - mean) / unit
            weighted = deviations if shares is None else deviations * shares[span, None]
            squares += np.einsum("ij,ij->j", weighted, deviations)
        return unit * np.sqrt(squares / rows if shares is None else squares)
    zeros = rows - _stored_counts(matrix)
    if shares is None:
        for column, values in _entry_blocks(matrix):
            np.add.at(squares, column, ((values - mean[column]) / unit[column]) ** 2)
        return unit * np.sqrt((squares + zeros * (mean / unit) ** 2) / rows)
    stored = np.zeros(columns)
    for column, values, share in _weighted_entries(matrix, shares):
        np.add.at(squares, column, share * ((values - mean[column]) / unit[column]) ** 2)
        np.add.at(stored, column, share)
    # In a full column, the round-off of 1 - stored would swamp a small spread about a large mean.
    return unit * np.sqrt(squares + (zeros > 0) * (1 - stored).clip(min=0) * (mean / unit) ** 2)


def _weighted_means(matrix: Matrix, weights: Floats) -> Floats:
    shares = weights / weights.sum()
    total, absent = np.zeros((2, matrix.shape[1]))
    if isinstance(matrix, np.ndarray):
        for span in _row_spans(matrix):
            block = matrix[span]
            if (gaps := np.isnan(block)).any():
                absent += np.einsum("i,ij->j", shares[span], gaps)
                block = np.where(gaps, 0.0, block)
            total += np.einsum("i,ij->j", shares[span], block)
    else:
        for column, values, share in _weighted_entries(matrix, shares):
            gaps = np.isnan(values)
            np.add.at(absent, column[gaps], share[gaps])
            np.add.at(total, column, np.where(gaps, 0.0, share * values))
    return total / (1 - absent).clip(min=np.finfo(np.float64).eps)


def _accumulate_dense(matrix: Floats, into: Statistics) -> None:
    low, high, total, missing = into
    for span in _row_spans(matrix):
        block = matrix[span]
        np.fmin(low, np.fmin.reduce(block), out=low)
        np.fmax(high, np.fmax.reduce(block), out=high)
        sums = block.sum(axis=0)
        if np.isnan(sums).any():
            missing += np.isnan(block).sum(axis=0)
            sums = np.nansum(block, axis=0)
        total += sums


def _accumulate_sparse(matrix: sparse.csr_array, into: Statistics) -> None:
    low, high, total, missing = into
    has_zero = _stored_counts(matrix) < matrix.shape[0]
    low[has_zero] = high[has_zero] = 0.0
    for column, values in _entry_blocks(matrix):
        np.fmin.at(low, column, values)
        np.fmax.at(high, column, values)
        absent = np.isnan(values)
        np.add.at(missing, column[absent], 1.0)
        np.add.at(total, column, np.where(absent, 0.0, values))


def _stored_counts(matrix: sparse.csr_array) -> Floats:
    counts = np.zeros(matrix.shape[1])
    for column, _ in _entry_blocks(matrix):
        np.add.at(counts, column, 1.0)
    return counts


def _row_spans(matrix: Floats) -> Iterator[slice]:
    step = max(1, _CELLS_AT_ONCE // max(1, matrix.shape[1]))
    for start in range(0, len(matrix), step):
        yield slice(start, start + step)


def _entry_blocks(matrix: sparse.csr_array) -> Iterator[tuple[Indices, Floats]]:
    for start in range(0, matrix.nnz, _CELLS_AT_ONCE):
        entries = slice(start, start + _CELLS_AT_ONCE)
        yield matrix.indices[entries], matrix.data[entries]


def _weighted_entries(
    matrix: sparse.csr_array, weights: Floats
) -> Iterator[tuple[Indices, Floats, Floats]]:
    """As `_entry_blocks`, with the weight of each entry's row."""
    start = 0
    for column, values in _entry_blocks(matrix):
        lengths = np.diff(matrix.indptr.clip(start, start + len(values)))
        yield column, values, np.repeat(weights, lengths)
        start += len(values)
