"""For tables with categories: the Hessian's inverse, through its diagonal block.

The columns for the values of one category share no row, so however many there are, only the other
columns need a factorisation.
"""

from functools import reduce
from operator import iadd

import numpy as np

from solver.arrays import Array, finite
from solver.linear.matrix import DataMatrix, Slab
from solver.linear.tuning.inverses import factorised, positive
from solver.symmetric import Operator

# The intercept is the sum of a category's columns, so eliminating those leaves it only round-off.
_ROUND_OFF = 1e-12


class Arrow:
    """Inside, the variables go in this order: intercept, other columns, the longest category."""

    def __init__(self, matrix: DataMatrix) -> None:
        self._matrix, lone = matrix, _longest_category(matrix)
        self.others = 1 + matrix.features - (lone.stop - lone.start)
        self._order = np.r_[matrix.features, : lone.start, lone.stop : matrix.features, lone]
        self._places = np.argsort(self._order).astype(np.uint32)

    def inverse(self, weights: Array, ridge: Array) -> Operator:
        matrix, others, order = self._matrix, self.others, self._order
        scale, shift = matrix.transform()
        scale, ridge = np.append(scale, 1)[order], np.append(ridge[: len(shift)], 0)[order]
        products = finite(self._products(weights) * scale[:, None])
        squares = products[others:, others] * scale[others:]
        products = products[:, :others] * scale[:others]
        corner, edge = products[:others] + np.tril(products[:others], -1).T, products[others:]
        if not matrix.intercept:
            corner[0, 1:] = corner[1:, 0] = edge[:, 0] = 0
        diagonal = positive(squares + ridge[others:])[:, None]
        lifted, floor = edge / diagonal, _ROUND_OFF * corner.diagonal()
        small = factorised(corner - edge.T @ lifted, ridge[:others] + floor, matrix.workspace)

        def inverse(residual: Array) -> Array:
            # A shift of the columns only renames the intercept.
            table = np.zeros((len(order), residual.shape[1]))
            table[: len(residual)] = residual
            table[:-1] -= shift[:, None] * table[-1]
            head, tail = table[order[:others]], table[order[others:]]
            head = small(head - lifted.T @ tail)
            table[order] = np.vstack([head, tail / diagonal - lifted @ head])
            table[-1] -= shift @ table[:-1]
            return table[: len(residual)]

        return inverse

    def _products(self, weights: Array) -> Array:
        from solver.compiled.csr import add_arrow

        def in_slab(slab: Slab) -> Array:
            rows, products = slab.matrix, np.zeros((len(self._order), self.others + 1))
            arrays = rows.indptr, rows.indices, rows.data, weights[slab.rows]
            add_arrow(*arrays, self._places, self.others, products)
            return products

        return reduce(iadd, self._matrix.workspace.map(in_slab, self._matrix.slabs))


def _longest_category(matrix: DataMatrix) -> slice:
    """The longest run of columns of which no two share a row."""
    from solver.compiled.csr import find_neighbours

    nearest = np.full(matrix.features, matrix.features)
    find_neighbours(matrix.stored.indptr, matrix.stored.indices, nearest)
    ends = np.minimum.accumulate(nearest[::-1])[::-1]
    start = int((ends - np.arange(len(ends))).argmax())
    return slice(start, int(ends[start]))
