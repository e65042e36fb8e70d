"""Weighted sums over the rows of a data matrix: column moments and A'WA."""

from functools import reduce

import numpy as np
from scipy import sparse

from solver.arrays import Array, spans
from solver.linear.matrix import DataMatrix, Slab

# Above this density, dense chunks go through BLAS faster than a sparse product does.
_DENSE_ENOUGH = 0.04
_CHUNK_WORK = 4e9
_GRAM_CHUNK_ENTRIES = 2**22


def column_squares(matrix: DataMatrix, weights: Array) -> Array:
    """The diagonal of A'WA, for each column of `weights`."""
    if not matrix.sparse:
        return reduce(
            np.add,
            matrix.workspace.map(
                lambda rows: np.square(matrix.rows(rows)).T @ weights[rows], matrix.chunks()
            ),
        )

    def squares(slab: Slab) -> Array:
        stored = slab.matrix
        values = stored.data if matrix.scale is None else stored.data * matrix.scale[stored.indices]
        parts = values * values, stored.indices, stored.indptr
        return sparse.csc_array(parts, shape=stored.shape[::-1]) @ weights[slab.rows]

    total, features = np.empty((matrix.width, weights.shape[1])), slice(matrix.features)
    total[features] = reduce(np.add, matrix.workspace.map(squares, matrix.slabs))
    total[matrix.features :] = mass = weights.sum(axis=0)
    if matrix.shift is not None:
        shift = matrix.shift[:, None]
        total[features] += shift * (2 * matrix.transposed_times(weights)[features] - shift * mass)
    return total


def weighted_gram(matrix: DataMatrix, roots: Array) -> Array:
    """B'B, where B is A times `roots` entry by entry; `roots` has one column or one for each."""
    if matrix.sparse and roots.shape[1] == 1 and is_very_sparse(matrix):
        return _sparse_gram(matrix, roots)
    if not matrix.sparse and matrix.pass_cost * matrix.width < _CHUNK_WORK / 100:
        chunk = matrix.rows(slice(None))
        chunk *= roots
        return chunk.T @ chunk
    gram = np.zeros((matrix.width, matrix.width))
    for rows in spans(matrix.height, _GRAM_CHUNK_ENTRIES // matrix.width):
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

    matrix.workspace.each(add, spans(matrix.width, 512))


def _sparse_gram(matrix: DataMatrix, roots: Array) -> Array:
    """With S the scaled entries and t the shift, A = S + 1t', so A'WA = S'WS + ct' + tc'."""
    gram = np.zeros((matrix.width, matrix.width))
    row_work = (matrix.stored.size / matrix.height) ** 2 + 1
    for rows in spans(matrix.height, int(_CHUNK_WORK / 400 / row_work)):
        matrix.workspace.poll()
        chunk = matrix.stored[rows] * roots[rows]
        chunk = chunk if matrix.scale is None else chunk * matrix.scale
        product = (chunk.T @ chunk).tocoo()
        gram[product.row, product.col] += product.data
    shift = np.ones(matrix.width)
    shift[: matrix.features] = 0 if matrix.shift is None else matrix.shift
    weights = roots * roots
    cross = matrix.transposed_times(weights)[:, 0] - weights.sum() * shift / 2
    for band in spans(matrix.width, 256):
        matrix.workspace.poll()
        gram[band] += np.outer(cross[band], shift) + np.outer(shift[band], cross)
    return gram
