"""The columns of a block in a sparse matrix, copied out of its rows."""

from functools import reduce
from operator import iadd
from typing import Any

import numpy as np
from scipy import sparse

from solver.arrays import Array
from solver.compiled.sparse import add_products, take_columns
from solver.linear.matrix import DataMatrix

_SMALLEST_SHARED = 100_000


class SparseColumns:
    """A centred column is its scaled entries plus a constant, which is added after the sums.

    That would cancel every digit of a column like a timestamp. Such a column has an entry in each
    row that counts, so there the constant goes into the entries.
    """

    def __init__(self, matrix: DataMatrix, centre: Array, outputs: int, counted: Array) -> None:
        self._matrix, self._centre, self._outputs, self._counted = matrix, centre, outputs, counted
        self._counts = [
            np.bincount(slab.matrix.indices, minlength=matrix.width).astype(np.int32)
            for slab in matrix.slabs
        ]
        self._parts: list[tuple[slice, Any]] = []
        self._by_output = self._transposed = self._parts
        self._owners = self._constants = np.empty(0)

    def select(self, columns: Array, owners: Array) -> None:
        """From now on the block's variables multiply these columns, for these outputs."""
        matrix, self._parts, self._by_output, self._transposed = self._matrix, [], [], []
        numbers = range(len(matrix.slabs))
        parts = list(matrix.workspace.map(lambda at: self._taken(at, columns), numbers))
        features = np.minimum(columns, matrix.features - 1)
        shift = (0 if matrix.shift is None else matrix.shift[features]) - self._centre[columns]
        if shift.any():
            counts = sum(
                np.bincount(
                    part.indices, self._counted[rows].repeat(np.diff(part.indptr)), len(shift)
                )
                for rows, part in parts
            )
            inner = np.where(counts == self._counted.sum(), shift, 0)
            shift -= inner
            for _, part in parts if inner.any() else ():
                part.data += inner[part.indices]
        shift[columns == matrix.features] = 1
        self._parts, self._owners = parts, owners
        self._constants = shift[:, None] * (owners[:, None] == np.arange(self._outputs))
        self._by_output = [(rows, self._row_for_each_output(part)) for rows, part in parts]
        self._transposed = [(rows, part.T) for rows, part in self._by_output]

    def times(self, x: Array) -> Array:
        sums = np.concatenate(self._on(self._by_output, lambda _, part: part @ x))
        return sums.reshape(-1, self._outputs) + x @ self._constants

    def transposed_times(self, per_row: Array) -> Array:
        sums = self._on(self._transposed, lambda rows, part: part @ per_row[rows].ravel())
        return reduce(iadd, sums) + self._constants @ per_row.sum(axis=0)

    def squares(self, weights: Array) -> Array:
        """About the diagonal of `products`, given the squares of the roots."""
        sums = self._on(self._transposed, lambda rows, part: part.power(2) @ weights[rows].ravel())
        return reduce(iadd, sums) + self._constants**2 @ weights.sum(axis=0)

    def products(self, roots: Array, known: int, kind: type) -> Array:
        """Rows `known` and on of B'B, where B is the columns times roots[:, owners]."""
        owners, constants = self._owners, self._constants

        def in_part(rows: slice, part: Any) -> Array:
            total = np.zeros((len(owners) - known, len(owners)))
            add_products(part.indptr, part.indices, part.data, roots[rows], owners, known, total)
            return total

        total = reduce(iadd, self._matrix.workspace.map(lambda each: in_part(*each), self._parts))
        corner = total[:, known:]
        diagonal = corner.diagonal().copy()
        corner += corner.T
        np.fill_diagonal(corner, diagonal)
        if constants.any():
            sums = np.column_stack(
                [self.transposed_times(roots * root[:, None]) for root in roots.T]
            )
            sums -= constants @ (roots.T @ roots) / 2
            total += np.hstack([sums, constants])[known:] @ np.hstack([constants, sums]).T
        return total

    def _taken(self, number: int, columns: Array) -> tuple[slice, Any]:
        """The scaled entries in one slab. Several outputs may each have a copy of a column."""
        matrix, slab = self._matrix, self._matrix.slabs[number]
        distinct, copies = (
            (columns, None) if self._outputs == 1 else np.unique(columns, return_inverse=True)
        )
        places = np.full(matrix.width, -1, np.int32)
        places[distinct] = np.arange(len(distinct))
        count, rows = self._counts[number][distinct].sum(), slab.matrix
        starts = np.zeros(len(rows.indptr), np.int32)
        indices, entries = np.empty(count + 1, np.int32), np.empty(count + 1)
        take_columns(rows.indptr, rows.indices, rows.data, places, starts, indices, entries)
        part = sparse.csr_array(
            (entries[:-1], indices[:-1], starts), (rows.shape[0], len(distinct))
        )
        if matrix.scale is not None:
            part.data *= matrix.scale.take(distinct, mode="clip")[part.indices]
        return slab.rows, part if copies is None else part[:, copies]

    def _row_for_each_output(self, part: Any) -> Any:
        if (outputs := self._outputs) == 1:
            return part
        rows = np.arange(0, part.shape[0] * outputs, outputs).repeat(np.diff(part.indptr))
        cells = rows + self._owners[part.indices], part.indices
        return sparse.csr_array((part.data, cells), (part.shape[0] * outputs, part.shape[1]))

    def _on(self, parts: list[tuple[slice, Any]], work: Any) -> list[Array]:
        """Other cores help only with work that is worth waking them for."""
        shared = self._parts[0][1].nnz >= _SMALLEST_SHARED
        each = self._matrix.workspace.map if shared else map
        return list(each(lambda part: work(*part), parts))
