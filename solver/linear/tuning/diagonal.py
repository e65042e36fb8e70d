"""The cheapest preconditioner: the columns' means, and the diagonal of what is left."""

from functools import cache
from typing import NamedTuple

import numpy as np

from solver.arrays import Array
from solver.linear.matrix import DataMatrix
from solver.linear.products import Moments, column_moments
from solver.linear.tuning.inverses import positive
from solver.symmetric import Operator

# With more columns than rows only the ridge acts along most directions, whatever the diagonal says.
_SHARE_IF_WIDE = 1 / 32


class KeptMoments:
    """A dense column meets every row, so new weights change its moments little."""

    def __init__(self, matrix: DataMatrix) -> None:
        self._matrix = matrix
        self._last: Moments | None = None

    def under(self, weights: Array) -> Moments:
        if self._last is None or self._matrix.sparse:
            self._last = column_moments(self._matrix, weights[:, None], exact_spread=True)
        growth = weights.sum() / self._last.mass
        return Moments(growth * self._last.mass, self._last.mean, growth * self._last.spread)


class Centred(NamedTuple):
    """The matrix diag(diagonal) + mass mean mean'. An intercept's diagonal entry is not used."""

    diagonal: Array
    mass: float
    mean: Array
    intercept: bool

    def inverse(self) -> Operator:
        """It keeps the precision of its argument."""
        inverse, mean = 1 / self.diagonal, self.mean
        if self.intercept:
            inverse[-1] = 0
            vectors = np.array([inverse * mean, np.eye(1, len(mean), len(mean) - 1)[0]])
            core = np.array([[0, -1], [-1, 1 / self.mass + mean @ vectors[0]]])
        else:
            vectors = (inverse * mean)[None]
            core = np.array([-self.mass / (1 + self.mass * (vectors @ mean))])

        @cache
        def rounded(kind: type, outputs: int) -> list[Array]:
            # NumPy is slow to broadcast over short rows.
            table: Array = inverse.astype(kind).repeat(outputs).reshape(-1, outputs)
            return [table, vectors.astype(kind), core.astype(kind)]

        def times(residual: Array) -> Array:
            table, rows, middle = rounded(residual.dtype, residual.shape[1])
            product = table * residual
            product += rows.T @ (middle @ (rows @ residual))
            return product

        return times


class CentredDiagonal:
    """It undoes any shift and scale of the columns, and the one huge eigenvalue of a mean."""

    def __init__(self, matrix: DataMatrix) -> None:
        self._matrix, self._moments = matrix, KeptMoments(matrix)

    def inverse(self, weights: Array, ridge: Array) -> Operator:
        return self.matrix(weights, ridge).inverse()

    def matrix(self, weights: Array, ridge: Array) -> Centred:
        matrix, moments = self._matrix, self._moments.under(weights)
        mass, mean, spread = moments.mass[0], moments.mean[:, 0], moments.spread[:, 0]
        if matrix.sparse and matrix.width > matrix.height:
            spread *= _SHARE_IF_WIDE
        floor = 0 if matrix.intercept else 1e-10 * mass * mean * mean
        return Centred(positive(spread + ridge + floor), mass, mean, matrix.intercept)
