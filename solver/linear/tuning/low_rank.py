"""A preconditioner for correlated columns: a few shared factors, and a diagonal for the rest."""

import numpy as np

from solver.arrays import Array
from solver.linear.matrix import DataMatrix
from solver.linear.products import column_moments
from solver.linear.tuning.inverses import factorised, positive, with_intercept
from solver.subsolvers.model import finite
from solver.symmetric import Operator


class LowRank:
    """A ~ QF, from a randomised range finder (Halko, Martinsson and Tropp, 2011).

    The first factor is the mean. Q and F are found once; new weights change only Q'WQ.
    """

    def __init__(self, matrix: DataMatrix, rank: int, weights: Array, ridge: Array) -> None:
        self._matrix = matrix
        moments = column_moments(matrix, weights[:, None])
        self._mass, mean, spread = moments.mass[0], moments.mean[:, 0], moments.spread[:, 0]
        chosen = np.sort(matrix.workspace.random(0).choice(matrix.height, rank, replace=False))
        scores = matrix.times(((matrix.rows(chosen) - mean) / positive(spread + ridge)).T)
        scores -= weights @ scores / self._mass
        values, vectors = np.linalg.eigh(finite((scores.T * weights) @ scores))
        kept = values > 1e-10 * values[-1]
        scores = scores @ (vectors[:, kept] / np.sqrt(values[kept]))
        loadings = matrix.transposed_times(scores * weights[:, None]).T
        explained = np.einsum("ij,ij->j", loadings, loadings)
        self._rest = np.maximum(spread - explained, 1e-4 * spread + 1e-10 * self._mass * mean**2)
        self._scores = np.column_stack([np.ones(matrix.height), scores])
        self._loadings = np.vstack([mean, loadings])

    def inverse(self, weights: Array, ridge: Array) -> Operator:
        mass = weights.sum()
        core = (self._scores.T * weights) @ self._scores
        diagonal = positive(self._rest * (mass / self._mass) + ridge)
        if not self._matrix.intercept:
            return self._woodbury(diagonal, self._loadings, core)
        centred = core - np.outer(core[0], core[0] / mass)
        inverse = self._woodbury(diagonal[:-1], self._loadings[1:, :-1], centred[1:, 1:])
        return with_intercept(inverse, core[0] @ self._loadings[:, :-1] / mass, mass)

    def _woodbury(self, diagonal: Array, loadings: Array, core: Array) -> Operator:
        """The inverse of diag(diagonal) + loadings' core loadings."""
        if not len(core):
            return lambda residual: residual / diagonal
        values, vectors = np.linalg.eigh(finite(core))
        root = vectors * np.sqrt(np.maximum(values, 0))
        half = loadings / np.sqrt(diagonal)
        small = factorised(root.T @ (half @ half.T) @ root, 1.0, self._matrix.workspace)

        def inverse(residual: Array) -> Array:
            shared = root @ small(loadings @ (residual / diagonal) @ root)
            return (residual - shared @ loadings) / diagonal

        return inverse


def has_shared_factors(matrix: DataMatrix, rank: int) -> bool:
    """Whether a few standardised rows are far more alike than independent noise would be."""
    rows = matrix.rows(np.sort(matrix.workspace.random(0).choice(matrix.height, rank, False)))
    rows -= rows.mean(axis=0)
    rows /= positive(np.abs(rows).max(axis=0))
    values = np.linalg.eigvalsh(finite(rows @ rows.T))
    noise_edge = values.mean() * (1 + np.sqrt(rank / matrix.width)) ** 2
    return bool(values[-1] > 1.5 * noise_edge)
