"""The whole gradients of several fits to one stored matrix, from one pass over it."""

from collections.abc import Sequence

import numpy as np

from solver.linear.data_term import Predictions
from solver.linear.design import Design
from solver.linear.matrix import DataMatrix
from solver.workspace import Workspace

# A smaller matrix stays in the cache from one pass to the next.
_SMALLEST_SHARED = 2**20
# The pass costs about two plain ones.
_FEWEST_FITS = 3


def find_gradients(fits: Sequence[Predictions], workspace: Workspace) -> None:
    """Fill in their `whole_gradient`, if that is quicker than each finding its own."""
    matrices = [fit.data.blocks.whole.matrix for fit in fits]
    if len(fits) < _FEWEST_FITS or not _can_share(matrices):
        return
    slopes, stored = (
        [fit.row_slopes for fit in fits],
        DataMatrix(Design(matrices[0].stored), workspace),
    )
    products = np.hsplit(stored.transposed_times(np.hstack(slopes)), len(fits))
    for fit, matrix, own, product in zip(fits, matrices, slopes, products, strict=True):
        fit.whole_gradient = matrix.from_stored(product, own.sum(axis=0, keepdims=True)).ravel()


def _can_share(matrices: list[DataMatrix]) -> bool:
    entries = [each.stored.data if each.sparse else each.stored for each in matrices]
    is_one = all(each.__array_interface__ == entries[0].__array_interface__ for each in entries)
    return is_one and matrices[0].pass_cost >= _SMALLEST_SHARED
