"""Products with a design, cut into slabs of rows so that they share cores and can be stopped."""

from functools import cached_property, reduce
from operator import iadd
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from solver.arrays import Array, norm, spans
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
        inner, offset = self._into_stored(vectors)
        if len(self.slabs) == 1:
            product = self.stored @ inner
        else:
            parts = self.workspace.map(lambda slab: slab.matrix @ inner, self.slabs)
            product = np.concatenate(list(parts))
        if offset is not None:
            product += offset
        return product

    def cancellation(self, vectors: Array, product: Array) -> float:
        """How many times larger than `product` its terms were, as with columns far from zero."""
        offset, size = self._into_stored(vectors)[1], norm(product.ravel())
        return 1.0 if offset is None or not size else norm(offset) * self.height**0.5 / size

    def transposed_times(self, vectors: Array) -> Array:
        if self._precise:
            sums = self._split.transposed_times(vectors)
            product, total = sums[:-1], sums[-1:]
        elif len(self.slabs) == 1:
            product = self.slabs[0].transposed @ vectors
        else:
            parts = self.workspace.map(
                lambda slab: slab.transposed @ vectors[slab.rows], self.slabs
            )
            product = reduce(iadd, parts)
        if self.scale is not None:
            product *= self.scale[:, None]
        if self.shift is None and not self.intercept:
            return product
        if not self._precise:
            total = np.add.reduce(vectors, keepdims=True)
        if self.shift is not None:
            product += self.shift[:, None] * total
        return np.concatenate([product, total]) if self.intercept else product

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

    def _into_stored(self, vectors: Array) -> tuple[Array, Array | None]:
        """The w and c with A v = stored w + c."""
        inner = vectors[: self.features]
        offset = vectors[-1] if self.intercept else None
        if self.shift is not None:
            offset = self.shift @ inner + (0 if offset is None else offset)
        if self.scale is not None:
            inner = inner * self.scale[:, None]
        return inner, offset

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
