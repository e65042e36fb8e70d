"""Combinations of columns that are zero in every row, or nearly so."""

import numpy as np
from scipy.linalg.lapack import dpotrf

from solver.arrays import Array
from solver.linear.diagnosis.standardized import Standardized, some_of

MOST_VARIABLES = 500
ROUNDS = 6
"""How often a sample of rows may grow by the rows that contradict what it showed."""
# A few times the error of numbers written with 15 digits. NIST's Filip has 1e-10.
_ROUND_OFF = 3e-14
# The singular values of a polynomial's powers fall more evenly than this.
_GAP = 1e3


def sample_size(variables: int) -> int:
    return 3 * variables + 500


def exact_dependencies(data: Standardized) -> Array:
    """A basis, as columns, of what is zero in all rows to within their round-off."""
    count = sample_size(data.width)
    rows = some_of(np.arange(data.height), count)
    for _ in range(ROUNDS):
        basis = null_space(data.rows(rows), data.coarseness)
        if not basis.size or len(rows) == data.height:
            return basis
        mixture = basis @ np.random.default_rng(0).normal(size=(basis.shape[1], 1))
        against = np.flatnonzero(np.abs(data.times(mixture)) > negligible(data, mixture))
        if not len(against):
            return basis
        rows = np.union1d(rows, some_of(against, count))
    return np.empty((data.width, 0))


def near_dependencies(data: Standardized) -> Array:
    """A basis of what is far smaller than all else, as a rounded copy of a column leaves it."""
    block = data.rows(some_of(np.arange(data.height), sample_size(data.width)))
    norms = np.linalg.norm(block, axis=0)
    # A column that the sample misses says nothing.
    seen = np.flatnonzero(np.ptp(block, axis=0) > 0)
    cosines = (block.T @ block / np.outer(norms, norms))[seen][:, seen]
    if _eigenvalues_exceed(cosines, len(seen) / _GAP**2):
        return np.empty((data.width, 0))
    squares, directions = np.linalg.eigh(cosines)
    gaps = np.flatnonzero(squares[1:] > _GAP**2 * np.maximum(squares[:-1], _ROUND_OFF))
    small = directions[:, : gaps[-1] + 1 if len(gaps) else 0]
    basis = np.zeros((data.width, small.shape[1]))
    basis[seen] = small / norms[seen, None]
    return np.linalg.qr(basis).Q


def null_space(block: Array, coarseness: Array) -> Array:
    """An orthonormal basis, whose row is exactly zero for a column that takes no part."""
    rows, width = block.shape
    if not rows:
        return np.eye(width)
    tolerance = _ROUND_OFF * np.sqrt(rows)
    gram = block.T @ block
    floor = max(_ROUND_OFF * width * gram.trace(), (tolerance * coarseness.max()) ** 2)
    if _eigenvalues_exceed(gram, floor):
        return np.empty((width, 0))
    _, values, directions = np.linalg.svd(np.linalg.qr(block / coarseness, mode="r"))
    rank = int((values > tolerance).sum())
    # To first order, how far round-off can turn the null space toward each column.
    doubt = tolerance * np.linalg.norm(directions[:rank] / values[:rank, None], axis=0)
    involved = np.linalg.norm(directions[rank:], axis=0) > doubt
    part = np.linalg.qr((directions[rank:] / coarseness).T[involved]).Q
    basis = np.zeros((width, part.shape[1]))
    basis[involved] = part
    return basis


def negligible(data: Standardized, vectors: Array) -> float:
    """The size below which an entry of `data.times(vectors)` counts as zero."""
    return float(((1e-9 + 30 * _ROUND_OFF * data.coarseness) @ np.abs(vectors)).max())


def _eigenvalues_exceed(matrix: Array, floor: float) -> bool:
    """Far quicker than finding them."""
    return not len(matrix) or dpotrf(matrix - floor * np.eye(len(matrix)))[1] == 0
