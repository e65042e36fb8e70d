"""Small copies of a large matrix, for products with the Hessian. Those need only a few digits."""

from collections.abc import Callable
from functools import reduce
from itertools import pairwise
from operator import iadd
from typing import Any

import numpy as np

from solver.arrays import TINY, Array, spans
from solver.linear.design import Design
from solver.linear.hessian import LinearHessian, weighed
from solver.linear.matrix import DataMatrix, Slab
from solver.linear.tuning.conjugate import Product

Piece = tuple[slice, tuple[Array, Array, Array]]
"""Some rows, and their CSR arrays."""

_PROBED_ROWS = 128
_NEGLIGIBLE = 1e-14
_COPIED_ROWS = 256
# A row does not count if its weight times its entries is below this share of the mean.
_LIGHT = 3e-3
# A piece of a sparse product must be worth handing to another core.
_PIECE_ENTRIES = 2**20


def rough_copy(matrix: DataMatrix, outputs: int) -> Callable[[LinearHessian], Product] | None:
    """None where a copy would not pay."""
    if not matrix.compiles(outputs):
        return None
    if matrix.sparse:
        return (SparseCopy(matrix) if outputs > 1 else SparseRows(matrix)).product
    return DenseCopy(matrix).product


class DenseCopy:
    """int16 codes of the columns, centred and in like units, with a factor for each row."""

    def __init__(self, matrix: DataMatrix) -> None:
        from solver.compiled.rows import encode

        sample = matrix.stored[:: -(-matrix.height // _PROBED_ROWS)]
        centre, units = sample[0] + (sample - sample[0]).mean(axis=0), np.ptp(sample, axis=0)
        # A wrong guess only makes the copy rough in the few rows where such a column varies.
        units[units == 0] = np.median(units[units > 0]) if units.any() else 1
        codes, self._sizes = np.empty(matrix.stored.shape, np.int16), np.empty(matrix.height, "f4")

        def fill(span: slice) -> None:
            in_order = matrix.stored.flags.c_contiguous
            for rows in [slice(None)] if in_order else spans(span.stop - span.start, _COPIED_ROWS):
                part = np.ascontiguousarray(matrix.stored[span][rows])
                encode(part, centre, 1 / units, codes[span][rows], self._sizes[span][rows])

        matrix.workspace.each(fill, [slab.rows for slab in matrix.slabs])
        scale, shift = matrix.transform()
        design = Design(codes, scale * units, scale * centre + shift)
        self._matrix = DataMatrix(design, matrix.workspace, matrix.intercept)

    def product(self, hessian: LinearHessian) -> Product:
        top = max(hessian.weights.max(), TINY)
        weights, coupling = _single(hessian, top)

        def dot(vector: Array) -> Array:
            table = hessian.columns.spread(vector)
            _, product = self._matrix.there_and_back(table, weights, coupling, sizes=self._sizes)
            return top * product.ravel() + hessian.ridge * vector

        return Product(dot)


class SparseRows:
    """With one output a copy would be no quicker, but well-fitted rows can be passed over."""

    def __init__(self, matrix: DataMatrix) -> None:
        self._matrix, self._lengths = matrix, np.diff(matrix.stored.indptr) + 1.0

    def product(self, hessian: LinearHessian) -> Product:
        from solver.compiled.csr import there_and_back

        matrix, loads = self._matrix, hessian.weights[:, 0] * self._lengths
        weights = hessian.weights[:, 0] * (loads >= _LIGHT * loads.mean())

        def dot(vector: Array) -> Array:
            inner, offset = matrix.into_stored(vector[:, None])

            def in_slab(slab: Slab) -> Array:
                rows, sums = slab.matrix, np.zeros(matrix.features + 1)
                arrays = rows.indptr, rows.indices, rows.data, weights[slab.rows]
                there_and_back(*arrays, inner[:, 0], 0.0 if offset is None else offset[0], sums)
                return sums[:, None]

            sums = reduce(iadd, matrix.workspace.map(in_slab, matrix.slabs))
            return matrix.from_stored(sums[:-1], sums[-1:])[:, 0] + hessian.ridge * vector

        return Product(dot)


class SparseCopy:
    """float32 entries by rows and by columns. With many classes the vectors are float32 too."""

    def __init__(self, matrix: DataMatrix) -> None:
        self._matrix, (scale, shift) = matrix, matrix.transform()
        rows = matrix.stored.copy()
        rows.data = (rows.data * scale[rows.indices]).astype(np.float32)
        self._by_row, self._by_column = _pieces(rows), _pieces(rows.T.tocsr())
        self._shift = shift.astype(np.float32) if shift.any() else None

    def product(self, hessian: LinearHessian) -> Product:
        (weights, coupling), ridge = _single(hessian, 1.0), hessian.ridge.astype(np.float32)
        features, shift = self._matrix.features, self._shift

        def dot(vector: Array) -> Array:
            table, product = hessian.columns.spread(vector), ridge * vector
            images, sums = np.zeros_like(weights), hessian.columns.spread(product)
            images += table[features:].sum(axis=0)
            if shift is not None:
                images += shift @ table[:features]
            self._add_times(self._by_row, table, images)
            pulls = weighed(images, weights, coupling)
            self._add_times(self._by_column, pulls, sums)
            sums[features:] += (total := np.ones(len(pulls), np.float32) @ pulls)
            if shift is not None:
                sums[:features] += np.outer(shift, total)
            return product

        return Product(dot, np.float32)

    def _add_times(self, pieces: list[Piece], table: Array, out: Array) -> None:
        from solver.compiled.classes import LANES, add_times

        flat = np.concatenate([table.ravel(), np.zeros(LANES, np.float32)])
        self._matrix.workspace.each(lambda piece: add_times(*piece[1], flat, out[piece[0]]), pieces)


def _pieces(matrix: Any) -> list[Piece]:
    """Each has about the same work."""
    starts, indices = matrix.indptr.astype(np.intp), matrix.indices.astype(np.uint32)
    work = starts + 6 * np.arange(len(starts))
    count = 2 * -(-work[-1] // (2 * _PIECE_ENTRIES))
    ends = np.searchsorted(work, np.linspace(0, work[-1], count + 1))
    return [
        (slice(first, last), (starts[first : last + 1], indices, matrix.data))
        for first, last in pairwise(ends)
    ]


def _single(hessian: LinearHessian, unit: float) -> tuple[Array, Array | None]:
    """The weights of the rows in float32. Tiny ones become zero, as subnormal numbers are slow."""

    def rounded(values: Array) -> Array:
        return np.where(values > _NEGLIGIBLE * values.max(), values, 0).astype(np.float32)

    coupling = None if hessian.coupling is None else rounded(hessian.coupling / np.sqrt(unit))
    return rounded(hessian.weights / unit), coupling
