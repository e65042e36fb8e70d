"""Sparse matrices with far more columns than entries, at a cost that follows the entries."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from fitting.tables.columns import Floats, Indices, Matrix
from fitting.tables.statistics import Statistics, column_statistics

# Figures for so few columns are not worth saving.
_SPARE_COLUMNS = 1000


def is_wide(matrix: Matrix, spare_columns: int = _SPARE_COLUMNS) -> bool:
    return not isinstance(matrix, np.ndarray) and matrix.shape[1] > matrix.nnz + spare_columns


@dataclass(frozen=True, eq=False)
class WideStatistics:
    """Reads as `Statistics`, but holds figures only for the columns that have an entry."""

    width: int
    filled: Indices
    figures: Statistics
    """For each of `filled`, and then for a column of zeros."""

    @classmethod
    def of(cls, matrix: sparse.csr_array) -> Self:
        filled = np.unique(matrix.indices).astype(np.int64)
        return cls(matrix.shape[1], filled, column_statistics(_squeezed(matrix, filled)))

    def take(self, columns: Indices) -> Statistics:
        return self.figures.take(_places(self.filled, columns))

    @cached_property
    def minimum(self) -> Floats:
        return self._spread(self.figures.minimum)

    @cached_property
    def maximum(self) -> Floats:
        return self._spread(self.figures.maximum)

    @cached_property
    def mean(self) -> Floats:
        return self._spread(self.figures.mean)

    @cached_property
    def missing(self) -> Floats:
        return self._spread(self.figures.missing)

    def _spread(self, figure: Floats) -> Floats:
        if not figure.any():
            return np.broadcast_to(0.0, self.width)
        spread = np.zeros(self.width)
        spread[self.filled] = figure[:-1]
        return spread


def take_columns(matrix: sparse.csr_array, columns: Indices) -> sparse.csr_array:
    """As `matrix[:, columns]`, for which SciPy makes an array as long as the matrix is wide."""
    filled = np.unique(matrix.indices)
    return _squeezed(matrix, filled)[:, _places(filled, columns)]


def _squeezed(matrix: sparse.csr_array, filled: Indices) -> sparse.csr_array:
    """The `filled` columns, and then a column of zeros that stands for all the others."""
    indices = np.searchsorted(filled, matrix.indices).astype(matrix.indices.dtype)
    shape = (matrix.shape[0], len(filled) + 1)
    return sparse.csr_array((matrix.data, indices, matrix.indptr), shape=shape)


def _places(filled: Indices, columns: Indices) -> Indices:
    places = np.searchsorted(filled, columns)
    return np.where(np.append(filled, -1)[places] == columns, places, len(filled))
