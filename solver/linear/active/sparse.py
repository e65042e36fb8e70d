"""The products of a block's columns, read straight from the rows of a sparse matrix."""

from copy import copy

import numpy as np

from solver.arrays import Array
from solver.compiled.columns import add_sparse_products
from solver.linear.matrix import DataMatrix, Slab


class SparseColumns:
    """A centred column is its scaled entries plus a constant, which is added after the sums.

    That would cancel every digit of a column like a timestamp. Such a column has an entry in each
    row that counts, so there the constant goes into the entries.
    """

    def __init__(self, matrix: DataMatrix, centre: Array, counted: Array) -> None:
        self._matrix, self.times = matrix, matrix.times
        self._scale = np.ones(matrix.width)
        self._outer, self._inner = -centre, np.zeros(matrix.width)
        self._outer[matrix.features :] = 1
        if matrix.scale is not None:
            self._scale[: matrix.features] = matrix.scale
        if matrix.shift is not None:
            self._outer[: matrix.features] += matrix.shift
        if self._outer[: matrix.features].any():
            counts = sum(_entries_by_column(slab, counted[slab.rows]) for slab in matrix.slabs)
            full = np.flatnonzero(counts == counted.sum())
            self._inner[full], self._outer[full] = self._outer[full], 0

    def products(
        self, columns: Array, owners: Array, roots: Array, known: int, *, rough: bool
    ) -> Array:
        """Rows `known` and on of B'B, where B is the centred `columns` times roots[:, owners]."""
        matrix, size, outer = self._matrix, len(columns), self._outer[columns]
        total = np.zeros((size - known, size))
        sums = np.zeros((size, roots.shape[1] if outer.any() else 0))
        block = (
            *_chains(columns, matrix.width),
            owners.astype(np.int32),
            self._scale[columns],
            self._inner[columns],
        )

        def add(piece: tuple[Slab, int]) -> None:
            slab, parity = piece
            rows = slab.matrix.indptr, slab.matrix.indices, slab.matrix.data, roots[slab.rows]
            add_sparse_products(*rows, *block, known, parity, total, sums)

        for slab in matrix.slabs:
            matrix.workspace.each(add, [(slab, 0), (slab, 1)])
        corner = total[:, known:]
        diagonal = corner.diagonal().copy()
        corner += corner.T
        np.fill_diagonal(corner, diagonal)
        if sums.size:
            constants = outer[:, None] * (owners[:, None] == np.arange(roots.shape[1]))
            sums += constants @ (roots.T @ roots) / 2
            total += np.hstack([sums, constants])[known:] @ np.hstack([constants, sums]).T
        return total


def _entries_by_column(slab: Slab, counted: Array) -> Array:
    view = copy(slab.transposed)
    view.data = np.ones(len(view.data), dtype=np.int32)
    return view @ counted.astype(np.int32)


def _chains(columns: Array, width: int) -> tuple[Array, Array]:
    """The first variable of each column, and the next of the same column after each variable."""
    heads, tails = np.full(width, -1, np.int32), np.full(len(columns), -1, np.int32)
    order = np.argsort(columns, kind="stable")
    same = columns[order[1:]] == columns[order[:-1]]
    tails[order[:-1][same]] = order[1:][same]
    firsts = order[np.append(True, ~same)]
    heads[columns[firsts]] = firsts
    return heads, tails
