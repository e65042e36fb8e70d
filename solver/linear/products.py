"""Weighted sums over the rows of a data matrix: column moments and A'WA."""

from copy import copy
from functools import reduce
from operator import iadd
from typing import NamedTuple

import numpy as np

from solver.arrays import EPSILON, TINY, Array, spans
from solver.linear.design import Design
from solver.linear.matrix import CHUNK_ENTRIES, DataMatrix, Slab

# Above this density, dense chunks go through BLAS faster than a sparse product does.
_DENSE_ENOUGH = 0.04
_SPARSE_CHUNK_TERMS = 1e7
_SMALLEST_SHARED_WORK = 2e8
# A column far from zero beside its spread, like a timestamp, loses its digits in sums of squares.
_CANCELLED = 1e-10
_CACHED_ENTRIES = 2**16
_SMALLEST_CHUNK, _LARGEST_CHUNK = 2**15, 2**22


class Moments(NamedTuple):
    """Of each column of the data, under each column of some weights."""

    mass: Array
    mean: Array
    spread: Array
    """The weighted sum of squares about the mean."""

    @property
    def squares(self) -> Array:
        """The diagonal of A'WA."""
        return self.spread + self.mass * self.mean * self.mean


def column_moments(matrix: DataMatrix, weights: Array, *, exact_spread: bool = False) -> Moments:
    mass = weights.sum(axis=0)
    shares = weights / np.maximum(mass, TINY)
    # Scaling after the sums is cheaper, unless it is what keeps the squares in range.
    early, late = (matrix.scale, None) if _extreme(matrix.scale) else (None, matrix.scale)
    sums = _sparse_sums if matrix.sparse else _dense_sums
    if early is None and weights.shape[1] == 1:
        if matrix.has_kernels(1):
            sums = _compiled_dense_sums
        elif matrix.sparse and matrix.compiles(1):
            sums = _compiled_sparse_sums
    parts = matrix.workspace.map(lambda slab: sums(slab, shares[slab.rows], early), matrix.slabs)
    mean, second = reduce(iadd, parts)
    spread = mass * np.maximum(second - mean * mean, EPSILON * second)
    if exact_spread:
        cancelled = np.flatnonzero((spread < _CANCELLED * mass * second).any(axis=1))
        for some in spans(len(cancelled), CHUNK_ENTRIES // weights.size):
            at = cancelled[some]
            values = matrix.stored[:, at].toarray() if matrix.sparse else matrix.stored[:, at]
            values = values if early is None else values * early[at]
            spread[at] = np.einsum("ik,ijk->jk", weights, np.square(values[:, :, None] - mean[at]))
    if late is not None:
        mean, spread = mean * late[:, None], spread * np.square(late[:, None])
    if matrix.shift is not None:
        mean += matrix.shift[:, None]
    if matrix.intercept:
        mean, spread = np.vstack([mean, np.ones_like(mass)]), np.vstack([spread, 0 * mass])
    return Moments(mass, mean, spread)


def _extreme(scale: Array | None) -> bool:
    return scale is not None and bool((np.abs(np.frexp(scale)[1]) > 200).any())


def _dense_sums(slab: Slab, shares: Array, scale: Array | None) -> Array:
    sums = np.zeros((2, slab.matrix.shape[1], shares.shape[1]))
    for rows in spans(len(shares), max(8, _CACHED_ENTRIES // slab.matrix.shape[1])):
        chunk = slab.transposed[:, rows] if scale is None else (slab.matrix[rows] * scale).T
        sums[0] += chunk @ shares[rows]
        sums[1] += np.square(chunk) @ shares[rows]
    return sums


def _compiled_dense_sums(slab: Slab, shares: Array, scale: Array | None) -> Array:
    """There must be no `scale`."""
    from solver.compiled.rows import add_moments

    sums = np.zeros((2, slab.matrix.shape[1]))
    add_moments(slab.matrix, shares[:, 0], sums)
    return sums[:, :, None]


def _compiled_sparse_sums(slab: Slab, shares: Array, scale: Array | None) -> Array:
    from solver.compiled.csr import add_moments

    rows, sums = slab.matrix, np.zeros((slab.matrix.shape[1], 2))
    add_moments(rows.indptr, rows.indices, rows.data, shares[:, 0], sums)
    return sums.T[:, :, None]


def _sparse_sums(slab: Slab, shares: Array, scale: Array | None) -> Array:
    view = copy(slab.transposed)
    if scale is not None:
        view.data = view.data * scale[view.indices]
    first = view @ shares
    view.data = np.square(view.data)
    return np.array([first, view @ shares])


def weighted_gram(matrix: DataMatrix, roots: Array) -> Array:
    """B'B, where B is A times `roots` entry by entry; `roots` has one column or one for each."""
    if matrix.sparse and roots.shape[1] == 1 and is_very_sparse(matrix):
        return _sparse_gram(matrix, roots)
    entries = matrix.height * matrix.width
    if entries <= _SMALLEST_CHUNK:
        chunk = matrix.rows(slice(None))
        chunk *= roots
        return chunk.T @ chunk
    gram = np.zeros((matrix.width, matrix.width))
    chunk_entries = min(max(entries // 10, _SMALLEST_CHUNK), _LARGEST_CHUNK)
    for rows in spans(matrix.height, chunk_entries // matrix.width):
        chunk = matrix.rows(rows)
        chunk *= roots[rows]
        _add_lower_triangle(gram, chunk, matrix)
    for band in spans(matrix.width, 256):
        matrix.workspace.poll()
        gram[: band.start, band] = gram[band, : band.start].T
    return gram


def is_very_sparse(matrix: DataMatrix) -> bool:
    return matrix.stored.size < _DENSE_ENOUGH * matrix.height * matrix.features


def _add_lower_triangle(gram: Array, chunk: Array, matrix: DataMatrix) -> None:
    def add(band: slice) -> None:
        gram[band, band] += chunk[:, band].T @ chunk[:, band]
        gram[band, : band.start] += chunk[:, band].T @ chunk[:, : band.start]

    if chunk.size * matrix.width > _SMALLEST_SHARED_WORK:
        matrix.workspace.each(add, spans(matrix.width, 256))
    else:
        matrix.workspace.poll()
        gram += chunk.T @ chunk


def _sparse_gram(matrix: DataMatrix, roots: Array) -> Array:
    """With S the scaled entries and t the shift, A = S + 1t', so A'WA = S'WS + ct' + tc'."""
    gram = np.zeros((matrix.width, matrix.width))
    row_work = (matrix.stored.size / matrix.height) ** 2 + 1
    for rows in spans(matrix.height, int(_SPARSE_CHUNK_TERMS / row_work)):
        matrix.workspace.poll()
        chunk = matrix.stored[rows].copy()
        chunk.data *= np.repeat(roots[rows, 0], np.diff(chunk.indptr))
        if matrix.scale is not None:
            chunk.data *= matrix.scale[chunk.indices]
        product = (chunk.T.tocsr() @ chunk).tocoo()
        gram[product.row, product.col] += product.data
    if matrix.shift is None and not matrix.intercept:
        return gram
    uncentred = gram.diagonal().copy()
    shift = np.ones(matrix.width)
    shift[: matrix.features] = 0 if matrix.shift is None else matrix.shift
    weights = roots * roots
    cross = matrix.transposed_times(weights)[:, 0] - weights.sum() * shift / 2
    for band in spans(matrix.width, 256):
        matrix.workspace.poll()
        gram[band] += np.outer(cross[band], shift) + np.outer(shift[band], cross)
    for column in np.flatnonzero(gram.diagonal() < _CANCELLED * uncentred):
        values = matrix.times(np.eye(matrix.width, 1, -int(column)))
        gram[column] = gram[:, column] = matrix.transposed_times(weights * values)[:, 0]
        gram[column, column] = np.vdot(weights * values, values)
    return gram


def row_kernel(matrix: DataMatrix, weights: Array) -> Array:
    """A diag(weights) A', for a matrix with no intercept."""
    roots = np.sqrt(weights)
    transposed = matrix.stored.T.tocsr() if matrix.sparse else matrix.stored.T
    scaled = roots if matrix.scale is None else roots * matrix.scale
    kernel = weighted_gram(DataMatrix(Design(transposed), matrix.workspace), scaled[:, None])
    if matrix.shift is not None:
        pull = weights * matrix.shift
        cross = matrix.times(pull[:, None]) - pull @ matrix.shift / 2
        kernel += cross
        kernel += cross.T
    return kernel
