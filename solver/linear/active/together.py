"""The whole gradients of several fits to one stored matrix, from one pass over it."""

from collections.abc import Sequence
from functools import partial, reduce
from operator import iadd

import numpy as np

from solver.arrays import Array
from solver.compiled import dense
from solver.linear.data_term import Predictions
from solver.linear.matrix import DataMatrix, Slab
from solver.workspace import Workspace

# A smaller matrix stays in the cache from one pass to the next.
_SMALLEST_SHARED = 2**17
# The pass costs about two plain ones.
_FEWEST_FITS = 3


def find_gradients(fits: Sequence[Predictions], workspace: Workspace) -> None:
    """Fill in their `whole_gradient`, if that is quicker than each finding its own."""
    matrices = [fit.data.blocks.whole.matrix for fit in fits]
    if len(fits) < _FEWEST_FITS or not _can_share(matrices):
        return
    slopes = [fit.row_slopes for fit in fits]
    parts = workspace.map(partial(_in_slab, np.hstack(slopes)), matrices[0].slabs)
    products = np.split(reduce(iadd, parts), len(fits))
    for fit, matrix, own, product in zip(fits, matrices, slopes, products, strict=True):
        gradient = np.empty((matrix.width, len(product)))
        gradient[: matrix.features] = product.T
        gradient[matrix.features :] = total = own.sum(axis=0)
        if matrix.scale is not None:
            gradient[: matrix.features] *= matrix.scale[:, None]
        if matrix.shift is not None:
            gradient[: matrix.features] += matrix.shift[:, None] * total
        fit.whole_gradient = gradient.ravel()


def _can_share(matrices: list[DataMatrix]) -> bool:
    entries = [each.stored.data if each.sparse else each.stored for each in matrices]
    is_one = all(each.__array_interface__ == entries[0].__array_interface__ for each in entries)
    return is_one and matrices[0].pass_cost >= _SMALLEST_SHARED


def _in_slab(vectors: Array, slab: Slab) -> Array:
    """vectors' A, over the slab's rows."""
    matrix, vectors = slab.matrix, vectors[slab.rows]
    if not (isinstance(matrix, np.ndarray) and matrix.flags.c_contiguous):
        return (slab.transposed @ vectors).T
    height, count = vectors.shape
    sums = np.zeros((count + -count % dense.VECTORS, matrix.shape[1]))
    padded = np.zeros((height + -height % dense.ROWS, len(sums)))
    padded[:height, :count] = vectors
    dense.add_mixed_rows(matrix, padded, sums)
    return sums[:count]
