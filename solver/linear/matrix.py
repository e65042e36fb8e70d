"""Products with a design, cut into slabs of rows so that they share cores and can be stopped."""

from functools import cached_property, reduce
from operator import iadd
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from solver.arrays import TINY, Array, spans
from solver.linear.design import Design
from solver.linear.precise import SplitMatrix
from solver.workspace import Workspace

SPARSE_ENTRY_COST = 6
"""How many dense entries a product gets through in the time of one sparse entry."""
CHUNK_ENTRIES = 2**20
"""The most entries that are copied at a time."""
_SMALLEST_SHARED = 3_000_000
_LARGEST_SLAB = 8_000_000
_SMALL_BLOCK = 2**16
_SMALLEST_COMPILED = 2**22
# With more vectors than this, BLAS is as quick.
_MOST_COMPILED_OUTPUTS = 32
# Up to here, three products in place of one cost less than Python's own work.
_LARGEST_PRECISE = 2**13


class Slab(NamedTuple):
    rows: slice
    matrix: Any
    transposed: Any


class DataMatrix:
    """A scaled and shifted design, with a last column of ones if there is an intercept.

    Vectors have one column for each output of the loss.
    """

    def __init__(
        self,
        design: Design,
        workspace: Workspace,
        intercept: bool = False,
        *,
        keeps_columns: bool = False,
        precise: bool = False,
    ) -> None:
        self.stored, self.scale, self.shift = design.matrix, design.scale, design.shift
        self.workspace, self.intercept = workspace, intercept
        self.sparse = not isinstance(self.stored, np.ndarray)
        self.height, self.features = self.stored.shape
        self.width = self.features + intercept
        self.pass_cost = self.stored.size * (SPARSE_ENTRY_COST if self.sparse else 1)
        """The work of one product, in dense entries."""
        self.keeps_columns = keeps_columns
        """Whether columns are taken so often that a copy in column order pays."""
        self._precise = precise and not self.sparse and self.stored.size <= _LARGEST_PRECISE

    def times(self, vectors: Array) -> Array:
        inner, offset = self.into_stored(vectors)
        if self.has_kernels(vectors.shape[1]):
            from solver.compiled.rows import times

            product, table = np.empty((self.height, inner.shape[1])), inner.T.copy()
            self.workspace.each(lambda at: times(at.matrix, table, product[at.rows]), self.slabs)
        elif len(self.slabs) == 1:
            product = self.stored @ inner
        else:
            parts = self.workspace.map(lambda slab: slab.matrix @ inner, self.slabs)
            product = np.concatenate(list(parts))
        if offset is not None:
            product += offset
        return product

    def transposed_times(self, vectors: Array) -> Array:
        if self._precise:
            sums = self._split.transposed_times(vectors)
            return self.from_stored(sums[:-1], sums[-1:])
        if self.has_kernels(vectors.shape[1]):
            from solver.compiled.rows import add_transposed_times

            def in_slab(slab: Slab) -> Array:
                sums = np.zeros((vectors.shape[1], self.features))
                add_transposed_times(slab.matrix, np.ascontiguousarray(vectors[slab.rows]), sums)
                return sums.T

            product = reduce(iadd, self.workspace.each(in_slab, self.slabs))
        elif len(self.slabs) == 1:
            product = self.slabs[0].transposed @ vectors
        else:
            parts = self.workspace.map(
                lambda slab: slab.transposed @ vectors[slab.rows], self.slabs
            )
            product = reduce(iadd, parts)
        plain = self.shift is None and not self.intercept
        return self.from_stored(product, None if plain else np.add.reduce(vectors, keepdims=True))

    def there_and_back(
        self,
        vectors: Array,
        weights: Array,
        coupling: Array | None,
        *,
        less: Array | float = 0.0,
        sizes: Array | None = None,
    ) -> tuple[Array, Array]:
        """u = Av - `less` and A'Wu in one pass, if it `has_kernels`. W is as in `LinearHessian`.

        Stored int16 codes come with the `sizes` of their rows, and with float32 weights.
        """
        from solver.compiled.rows import there_and_back

        (inner, offset), real, outputs = self.into_stored(vectors), weights.dtype, weights.shape[1]
        offset = np.zeros(outputs) if offset is None else offset
        unit = 1.0 if sizes is None else max(np.abs(inner).max(), np.abs(offset).max(), TINY)
        table, images = (inner.T / unit).astype(real, "C"), np.empty_like(weights)
        np.subtract((offset / unit).astype(real), less, out=images)
        sizes = self._ones if sizes is None else sizes
        coupling = weights[:0] if coupling is None else coupling

        def in_slab(slab: Slab) -> Array:
            rows, sums, totals = slab.rows, np.zeros_like(table), np.zeros(outputs)
            by_row = weights[rows], coupling[rows], images[rows]
            there_and_back(slab.matrix, sizes[rows], table, *by_row, sums, totals)
            return np.vstack([sums.T, totals])

        sums = unit * reduce(iadd, self.workspace.each(in_slab, self.slabs))
        return images, self.from_stored(sums[:-1], sums[-1:])

    def compiles(self, outputs: int) -> bool:
        """Whether products with this many vectors are so large that loading Numba pays."""
        return self.workspace.compiles and self.pass_cost * outputs >= _SMALLEST_COMPILED

    def has_kernels(self, outputs: int) -> bool:
        in_order = not self.sparse and self.stored.flags.c_contiguous
        return in_order and outputs <= _MOST_COMPILED_OUTPUTS and self.compiles(outputs)

    def transform(self) -> tuple[Array, Array]:
        """The scale and the shift, with their defaults."""
        scale = np.ones(self.features) if self.scale is None else self.scale
        return scale, np.zeros(self.features) if self.shift is None else self.shift

    def columns(self, indices: Array) -> Design:
        """Some columns, in the given order. Sparse ones stay sparse unless they are tiny."""
        features = np.minimum(indices, self.features - 1)
        ones = features != indices
        scale = None if self.scale is None else self.scale[features]
        shift = None if self.shift is None else self.shift[features]
        if self.sparse and len(indices) > 1 and len(indices) * self.height > _SMALL_BLOCK:
            scale = np.where(ones, 0.0, 1.0 if scale is None else scale)
            shift = np.where(ones, 1.0, 0.0 if shift is None else shift)
            return Design(self._by_column[:, features].tocsr(), scale, shift)
        block = _transform(self._dense_columns(features), scale, shift)
        if self.intercept:
            np.copyto(block, 1.0, where=ones)
        return Design(block)

    def rows(self, which: slice | Array) -> Array:
        """A dense copy of some rows."""
        part = self.stored[which]
        chunk = np.empty((part.shape[0], self.width))
        chunk[:, : self.features] = part.toarray() if self.sparse else part
        _transform(chunk[:, : self.features], self.scale, self.shift)
        chunk[:, self.features :] = 1
        return chunk

    def shifted(self, shift: Array) -> "DataMatrix":
        """With `shift` added to the columns before the intercept."""
        total = shift if self.shift is None else self.shift + shift
        return DataMatrix(Design(self.stored, self.scale, total), self.workspace, self.intercept)

    @cached_property
    def _split(self) -> SplitMatrix:
        return SplitMatrix(np.column_stack([self.stored, np.ones(self.height)]))

    @cached_property
    def slabs(self) -> list[Slab]:
        if self.pass_cost < _SMALLEST_SHARED:
            return [Slab(slice(0, self.height), self.stored, self.stored.T)]
        # Each slab of A'u adds a whole vector to the sum, so a wide one must be larger.
        count = 2 * -(-self.pass_cost // (2 * max(_LARGEST_SLAB, 32 * self.features)))
        return [self._slab(rows) for rows in spans(self.height, -(-self.height // count))]

    def _slab(self, rows: slice) -> Slab:
        if not self.sparse:
            return Slab(rows, self.stored[rows], self.stored[rows].T)
        starts = self.stored.indptr[rows.start : rows.stop + 1]
        entries, shape = slice(starts[0], starts[-1]), (len(starts) - 1, self.features)
        matrix, transposed = sparse.csr_array(shape), sparse.csc_array(shape[::-1])
        # SciPy's constructors and its transpose would copy these views.
        for view in matrix, transposed:
            view.data, view.indices = self.stored.data[entries], self.stored.indices[entries]
            view.indptr = starts - starts[0]
        return Slab(rows, matrix, transposed)

    def into_stored(self, vectors: Array) -> tuple[Array, Array | None]:
        """The w and c with A v = stored w + c."""
        inner = vectors[: self.features]
        offset = vectors[-1] if self.intercept else None
        if self.shift is not None:
            offset = self.shift @ inner + (0 if offset is None else offset)
        if self.scale is not None:
            inner = inner * self.scale[:, None]
        return inner, offset

    def from_stored(self, product: Array, total: Array | None) -> Array:
        """A'u, from stored'u and the sum of u."""
        if self.scale is not None:
            product *= self.scale[:, None]
        if self.shift is not None:
            product += self.shift[:, None] * total
        return np.concatenate([product, total]) if self.intercept else product

    @cached_property
    def _ones(self) -> Array:
        return np.ones(self.height)

    def _dense_columns(self, features: Array) -> Array:
        if not self.sparse:
            if self.keeps_columns:
                return self._by_column[:, features]
            if self.height * len(features) <= CHUNK_ENTRIES:
                return self.stored[:, features]
            block = np.empty((self.height, len(features)))
            self.workspace.each(
                lambda rows: np.copyto(block[rows], self.stored[rows, features]),
                spans(self.height, CHUNK_ENTRIES // len(features)),
            )
            return block
        stored, block = self._by_column, np.zeros((len(features), self.height))
        for column, feature in zip(block, features.tolist(), strict=True):
            entries = slice(stored.indptr[feature], stored.indptr[feature + 1])
            column[stored.indices[entries]] = stored.data[entries]
        return block.T

    @cached_property
    def _by_column(self) -> Any:
        if self.sparse:
            return self.stored.tocsc()
        if self.stored.flags.f_contiguous:
            return self.stored
        copy = np.empty(self.stored.shape, order="F")
        self.workspace.each(
            lambda rows: np.copyto(copy[rows], self.stored[rows]),
            spans(self.height, max(1, CHUNK_ENTRIES // self.features)),
        )
        return copy


def _transform(block: Array, scale: Array | None, shift: Array | None) -> Array:
    if scale is not None:
        block *= scale
    if shift is not None:
        block += shift
    return block
