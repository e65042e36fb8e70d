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


def column_statistics(matrix: Matrix) -> Statistics:
    rows, columns = matrix.shape
    low, high = np.full(columns, np.nan), np.full(columns, np.nan)
    total, missing = np.zeros(columns), np.zeros(columns)
    accumulate = _accumulate_sparse if sparse.issparse(matrix) else _accumulate_dense
    with np.errstate(all="ignore"):
        accumulate(matrix, Statistics(low, high, total, missing))
        # Rounding or overflow in the sum must not put the mean outside the range.
        return Statistics(low, high, np.clip(total / (rows - missing), low, high), missing)


def standard_deviations(matrix: Matrix, statistics: Statistics) -> Floats:
    """For a matrix with no missing cell. Columns are shrunk first, so no square overflows."""
    rows, columns = matrix.shape
    mean = statistics.mean
    unit = np.where(statistics.magnitude > 0, statistics.magnitude, 1.0)
    squares = np.zeros(columns)
    if isinstance(matrix, np.ndarray):
        for block in _row_blocks(matrix):
            deviations = (block - mean) / unit
            squares += np.einsum("ij,ij->j", deviations, deviations)
    else:
        for column, values in _entry_blocks(matrix):
            np.add.at(squares, column, ((values - mean[column]) / unit[column]) ** 2)
        squares += (rows - _stored_counts(matrix)) * (mean / unit) ** 2
    return unit * np.sqrt(squares / rows)


def _accumulate_dense(matrix: Floats, into: Statistics) -> None:
    low, high, total, missing = into
    for block in _row_blocks(matrix):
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


def _row_blocks(matrix: Floats) -> Iterator[Floats]:
    step = max(1, _CELLS_AT_ONCE // max(1, matrix.shape[1]))
    for start in range(0, len(matrix), step):
        yield matrix[start : start + step]


def _entry_blocks(matrix: sparse.csr_array) -> Iterator[tuple[Indices, Floats]]:
    for start in range(0, matrix.nnz, _CELLS_AT_ONCE):
        entries = slice(start, start + _CELLS_AT_ONCE)
        yield matrix.indices[entries], matrix.data[entries]
