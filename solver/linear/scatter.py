"""All that least squares needs to know of some rows, and a small table that has just that."""

from functools import reduce
from operator import iadd
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.linalg.lapack import dpstrf

from solver.arrays import Array, finite, norm, spans
from solver.linear.matrix import DataMatrix
from solver.linear.products import is_very_sparse, weighted_gram

_CHUNK_ENTRIES, _FEWEST_CHUNK_ROWS = 2**17, 2048
# A product cannot be stopped, so it takes at most this many operations.
_LONGEST_PRODUCT = 2**33
_PROBED_ROWS = 64
# Shares of a column's spread: A'A keeps 7 digits of the first, and the second is round-off.
_LEAST_PIVOT, _DEPENDENT = 3e-5, 1e-11


class Scatter(NamedTuple):
    """Of the columns of [A b], with the targets b last. `a + b` is that of both sets of rows."""

    mass: float
    """What the rows weigh together."""
    mean: Array
    products: Array
    """The weighted sums of products about the mean."""

    @classmethod
    def of(cls, matrix: DataMatrix, targets: Array, weights: Array) -> "Scatter":
        """`matrix` has no intercept. Rows of weight 0 cost nothing, unless it is very sparse."""
        counted = np.flatnonzero(weights)
        probed = counted[:: -(-len(counted) // _PROBED_ROWS)]
        # Sums about a value near the mean keep their digits, and leave a constant column zero.
        sample = np.column_stack([matrix.rows(probed), targets[probed]])
        near = sample[0] + (sample - sample[0]).mean(axis=0)
        sums_about = _sparse_sums if matrix.sparse and is_very_sparse(matrix) else _dense_sums
        if _is_plain(matrix, weights) and (np.abs(near) <= sample.std(axis=0))[:-1].all():
            near[:-1], sums_about = 0, _plain_sums
        sums = finite(sums_about(matrix, targets - near[-1], weights, near[:-1]))
        mass, offset = sums[-1, -1], sums[-1, :-1] / sums[-1, -1]
        return cls(mass, near + offset, sums[:-1, :-1] - mass * np.outer(offset, offset))

    def __add__(self, other: "Scatter") -> "Scatter":  # type: ignore[override]
        mass, apart = self.mass + other.mass, other.mean - self.mean
        between = self.mass * other.mass / mass * np.outer(apart, apart)
        mean = self.mean + other.mass / mass * apart
        return Scatter(mass, mean, self.products + other.products + between)

    def table(self) -> tuple[Array, Array]:
        """A matrix and targets of at most columns + 2 rows, with the same means and covariances.

        Every x has the same mean squared error on them as on the weighted rows.
        """
        return self._table(*self._factorised())

    def faithful_table(
        self, matrix: DataMatrix, targets: Array, weights: Array
    ) -> tuple[Array, Array] | None:
        """None if these rows have nearly dependent columns, whose differences the squares lose."""
        upper, order, units = self._factorised()
        if (upper.diagonal() < _LEAST_PIVOT).any():
            return None
        if 0 < (rank := len(upper)) < np.count_nonzero(units):
            # Columns that the factor left out must be sums of the others on the rows too.
            mix, v = matrix.workspace.random(0).uniform(1, 2, len(units) - rank), 0 * units
            v[order] = np.append(-solve_triangular(upper[:, :rank], upper[:, rank:] @ mix), mix)
            size, v = norm(v), v / np.where(units > 0, units, np.inf)
            left = matrix.times(v[:-1, None])[:, 0] + v[-1] * targets - self.mean @ v
            if norm(np.sqrt(weights) * left) > _DEPENDENT * size:
                return None
        return self._table(upper, order, units)

    def _factorised(self) -> tuple[Array, Array, Array]:
        """The pivoted Cholesky factor of the correlations, its order, and the columns' norms."""
        units = np.sqrt(np.maximum(self.products.diagonal(), 0))
        safe = np.where(units > 0, units, 1)
        correlations = self.products / safe
        correlations /= safe[:, None]
        factor, order, rank, _ = dpstrf(correlations.T, lower=True, overwrite_a=True)
        return np.triu(factor.T[:rank]), order - 1, units

    def _table(self, upper: Array, order: Array, units: Array) -> tuple[Array, Array]:
        rank = len(upper)
        rows = np.zeros((rank + 1, len(units)))
        rows[:rank] = upper.take(np.argsort(order), axis=1)
        # A reflection takes the last row, which is zero, to the direction of the mean.
        mirror = np.full(rank + 1, (rank + 1) ** -0.5)
        mirror[-1] += 1
        rows -= np.outer(2 / norm(mirror) ** 2 * mirror, mirror @ rows)
        rows *= units * np.sqrt((rank + 1) / self.mass)
        rows += self.mean
        return np.ascontiguousarray(rows[:, :-1]), rows[:, -1].copy()


def _is_plain(matrix: DataMatrix, weights: Array) -> bool:
    as_stored = matrix.scale is None and matrix.shift is None and not matrix.sparse
    return as_stored and matrix.stored.flags.forc and weights.min() == weights.max()


def _plain_sums(matrix: DataMatrix, targets: Array, weights: Array, near: Array) -> Array:
    """As `_dense_sums` where `near` is zero, with no copy."""

    def over(rows: slice) -> Array:
        part, others = matrix.stored[rows], np.array([targets[rows], np.ones_like(targets[rows])])
        edge = np.array([other @ part for other in others])
        return np.block([[part.T @ part, edge.T], [edge, others @ others.T]])

    most = max(_LONGEST_PRODUCT // matrix.width**2, _FEWEST_CHUNK_ROWS)
    return weights[0] * reduce(iadd, matrix.workspace.map(over, _even_spans(matrix.height, most)))


def _dense_sums(matrix: DataMatrix, targets: Array, weights: Array, near: Array) -> Array:
    """B'WB for B = [A - near, targets, 1]."""
    counted, width = np.flatnonzero(weights), matrix.width + 2
    scale = 1.0 if matrix.scale is None else matrix.scale
    shift = (0 if matrix.shift is None else matrix.shift) - near
    alike = weights[counted].min() == weights[counted].max()

    def over(some: slice) -> Array:
        rows = counted[some]
        unbroken = rows[-1] - rows[0] < len(rows)
        part = matrix.stored[slice(rows[0], rows[-1] + 1) if unbroken else rows]
        part = part.toarray() if matrix.sparse else part
        chunk = np.empty((len(rows), width))
        np.add(part if matrix.scale is None else part * scale, shift, out=chunk[:, :-2])
        chunk[:, -2], chunk[:, -1] = targets[rows], 1
        if not alike:
            chunk *= np.sqrt(weights[rows])[:, None]
        return chunk.T @ chunk

    chunks = _even_spans(len(counted), max(_CHUNK_ENTRIES // width, _FEWEST_CHUNK_ROWS))
    sums = reduce(iadd, matrix.workspace.map(over, chunks))
    return sums * weights[counted[0]] if alike else sums


def _even_spans(count: int, most: int) -> list[slice]:
    """An even number of them, of like length."""
    return spans(count, -(-count // (2 * -(-count // (2 * most)))))


def _sparse_sums(matrix: DataMatrix, targets: Array, weights: Array, near: Array) -> Array:
    shifted = matrix.shifted(-near)
    others = np.column_stack([targets, np.ones(len(targets))])
    edge = shifted.transposed_times(weights[:, None] * others)
    gram = weighted_gram(shifted, np.sqrt(weights)[:, None])
    return np.block([[gram, edge], [edge.T, (weights * others.T) @ others]])
