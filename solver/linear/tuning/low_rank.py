"""A preconditioner for correlated columns: a few shared factors, and a diagonal for the rest."""

from typing import NamedTuple

import numpy as np

from solver.arrays import Array, finite
from solver.linear.matrix import DataMatrix
from solver.linear.products import column_moments
from solver.linear.tuning.inverses import factorised, positive, with_intercept
from solver.symmetric import Operator


class Sketch(NamedTuple):
    """A is near scores @ loadings. The first factor is the mean."""

    scores: Array
    loadings: Array
    rest: Array
    """A diagonal that stands for what the factors leave."""


class LowRank:
    """The factors are found once. New weights change only the small matrix between them."""

    def __init__(self, matrix: DataMatrix, rank: int) -> None:
        self._matrix, self._rank = matrix, rank
        self._sketch: Sketch | None = None

    def inverse(self, weights: Array, ridge: Array) -> Operator:
        self._sketch = self._sketch or _sketch(self._matrix, self._rank, weights, ridge)
        (scores, loadings, rest), mass = self._sketch, weights.sum()
        core, diagonal = (scores.T * weights) @ scores, positive(mass * rest + ridge)
        if not self._matrix.intercept:
            return self._woodbury(diagonal, loadings, core)
        centred = core - np.outer(core[0], core[0] / mass)
        inverse = self._woodbury(diagonal[:-1], loadings[1:, :-1], centred[1:, 1:])
        return with_intercept(inverse, core[0] @ loadings[:, :-1] / mass, mass)

    def _woodbury(self, diagonal: Array, loadings: Array, core: Array) -> Operator:
        """The inverse of diag(diagonal) + loadings' core loadings."""
        if not len(core):
            return lambda residual: residual / diagonal[:, None]
        values, vectors = np.linalg.eigh(finite(core))
        root = vectors * np.sqrt(np.maximum(values, 0))
        half = loadings / np.sqrt(diagonal)
        small = factorised(root.T @ (half @ half.T) @ root, 1.0, self._matrix.workspace)

        def inverse(residual: Array) -> Array:
            shared = root @ small(root.T @ (loadings @ (residual / diagonal[:, None])))
            return (residual - loadings.T @ shared) / diagonal[:, None]

        return inverse


def _sketch(matrix: DataMatrix, rank: int, weights: Array, ridge: Array) -> Sketch:
    """A randomised range finder (Halko, Martinsson and Tropp, 2011) that starts from some rows."""
    moments = column_moments(matrix, weights[:, None], exact_spread=True)
    mass, mean, spread = moments.mass[0], moments.mean[:, 0], moments.spread[:, 0]
    scores = matrix.times(((_some_rows(matrix, rank) - mean) / positive(spread + ridge)).T)
    scores -= weights @ scores / mass
    values, vectors = np.linalg.eigh(finite((scores.T * weights) @ scores))
    kept = values > 1e-10 * values[-1]
    scores = scores @ (vectors[:, kept] / np.sqrt(values[kept]))
    loadings = matrix.transposed_times(scores * weights[:, None]).T
    explained = np.einsum("ij,ij->j", loadings, loadings)
    # What is left is still correlated, so it weighs more than its diagonal shows.
    rest = 2 * np.maximum(spread - explained, 1e-4 * spread) / mass + 1e-10 * mean**2
    return Sketch(
        np.column_stack([np.ones(len(scores)), scores]), np.vstack([mean, loadings]), rest
    )


def _some_rows(matrix: DataMatrix, count: int) -> Array:
    return matrix.rows(np.sort(matrix.workspace.random(0).choice(matrix.height, count, False)))


def has_shared_factors(matrix: DataMatrix, rank: int) -> bool:
    """Whether a few standardised rows are far more alike than independent noise would be."""
    rows = _some_rows(matrix, rank)
    rows -= rows.mean(axis=0)
    rows /= positive(np.abs(rows).max(axis=0))
    values = np.linalg.eigvalsh(finite(rows @ rows.T))
    noise_edge = values.mean() * (1 + np.sqrt(rank / matrix.width)) ** 2
    return bool(values[-1] > 1.5 * noise_edge)
