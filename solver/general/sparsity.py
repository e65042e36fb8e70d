"""Whether a large Hessian is cheaper to factorise than to multiply by. Costs are counted."""

from typing import Any

import numpy as np
from scipy import sparse

from solver.arrays import Array
from solver.general.layout import narrowest_layout
from solver.symmetric import Bordered

# Above this share of entries, an array is as quick as a sparse matrix.
_DENSEST = 0.2
# A factorisation cannot be interrupted. These keep it to a second or two, and to 270 MB unless the
# matrix is of that order itself.
_MOST_OPERATIONS, _MOST_ENTRIES = 1e10, 2**25
_USUAL_PRODUCTS = 100


def compressed(matrix: Any) -> Any:
    """A matrix that is mostly zeros in CSR form, with none of them stored. Else None."""
    if not sparse.issparse(matrix):
        entries = np.asarray(matrix, dtype=float)
        if np.count_nonzero(present := entries != 0) > _DENSEST * entries.size:
            return None
        places = np.divmod(np.flatnonzero(present), len(entries))
        matrix = sparse.coo_array((entries[places], places), entries.shape)
    half = sparse.csr_array(matrix, dtype=float) / 2
    # The ordering needs a symmetric pattern, which round-off can break.
    return half + half.T


def factorisable(matrix: Any) -> Bordered | None:
    """The matrix laid out for factorising, unless that takes more operations than a Krylov solve.

    A step needs a few factorisations, but Krylov steps may fall short and cost iterations.
    """
    size = matrix.shape[0]
    # On a square grid it takes that many products for one side to hear of the other.
    products = min(max(_USUAL_PRODUCTS, np.sqrt(size)), _products_if_dominant(matrix))
    krylov = products * (2 * matrix.nnz + 4 * products * size)
    entries = max(_MOST_ENTRIES, 4 * matrix.nnz)
    operations = min(krylov, max(_MOST_OPERATIONS, 100 * entries))
    layout = narrowest_layout(matrix, widest=min(np.sqrt(operations / size), entries / size))
    return None if layout is None else Bordered(matrix, *layout)


def _products_if_dominant(matrix: Any) -> float:
    """A dominant diagonal bounds the condition number (Gershgorin), and so a Krylov solve."""
    if not (matrix.diagonal() > 0).all():
        return np.inf
    weights: Array = matrix.diagonal() ** -0.5
    radius = (abs(matrix) @ weights * weights).max() - 1
    # Conjugate gradients gain six digits in 7 sqrt(condition) steps.
    return 7 * np.sqrt((1 + radius) / (1 - radius)) if radius < 1 else np.inf
