"""Ridge regression at every lambda from one eigendecomposition, by columns or by rows.

With B the centred matrix, its rows times the roots of their weights and its columns over those of
their penalty factors, the problem is |Bz - b|^2 + lambda |z|^2. It has no bounds or free columns.
Columns must be in like units: one that is 1e7 times smaller than another is lost in round-off.
"""

import numpy as np

from solver.arrays import EPSILON, Array, norm
from solver.lazy import lazy
from solver.linear.design import Design
from solver.linear.matrix import DataMatrix
from solver.linear.problem import LinearProblem
from solver.linear.products import row_kernel, weighted_gram
from solver.workspace import Workspace

# Eigenvalues up to so many times the round-off in the largest are taken for zero.
_NOISE = 1e3
# Lanczos gives up once it has cost about a quarter of the whole decomposition.
_ORDER_A_STEP, _SOLVED = 10, 1e-12


class Ridge:
    """Results have a column for each lambda."""

    def __init__(
        self, problem: LinearProblem, workspace: Workspace, kernel: Array | None = None
    ) -> None:
        """A wide problem works by rows, on its `kernel` or on one that differs only in weights."""
        self._problem, weights = problem, problem.weights
        self._level = weights @ problem.targets if problem.intercept else 0.0
        self._workspace = workspace
        deviations = problem.targets - self._level
        self._variance = weights @ np.square(deviations)
        self._rows = np.flatnonzero(weights)
        self._roots = np.sqrt(weights[self._rows, None])
        if kernel is None:
            self._kernel = None
            columns, _ = self._centred
            product = weighted_gram(columns, np.sqrt(weights)[:, None])
            right = columns.transposed_times((weights * deviations)[:, None])
        else:
            self._kernel = _recentred(kernel, weights) if problem.intercept else kernel
            product = self._kernel[np.ix_(self._rows, self._rows)] * self._roots * self._roots.T
            right = self._roots * deviations[self._rows, None]
        values, self._vectors = _needed_pairs(product, right[:, 0], workspace)
        kept = values > _NOISE * EPSILON * values[-1]
        self._values, self._vectors = values[kept, None], self._vectors[:, kept]
        self._right = self._vectors.T @ right

    @staticmethod
    def kernel(problem: LinearProblem, workspace: Workspace) -> Array:
        columns, _ = _centred(problem, workspace)
        return row_kernel(columns, np.ones(columns.features))

    @property
    def least_curvature(self) -> float:
        """A lambda far below this changes nothing any more."""
        return float(self._values.min(initial=np.inf))

    def solutions(self, strengths: Array) -> Array:
        problem, inner, (columns, centre) = self._problem, self._inner(strengths), self._centred
        if self._kernel is not None:
            duals = np.zeros((len(problem.weights), len(strengths)))
            duals[self._rows] = self._roots * inner
            inner = columns.transposed_times(duals)
        level = self._level - centre @ inner
        if problem.penalty_factors is not None:
            inner /= np.sqrt(problem.penalty_factors)[:, None]
        return np.vstack([inner, level]) if problem.intercept else inner

    def objectives(self, strengths: Array) -> Array:
        gains = np.square(self._right) * (1 if self._kernel is None else self._values)
        return (self._variance - (gains / (self._values + strengths)).sum(axis=0)).clip(min=0)

    def predictions(self, strengths: Array, rows: Array) -> Array:
        """For some rows of a wide problem, with no pass over its columns."""
        assert self._kernel is not None
        duals = self._roots * self._inner(strengths)
        return self._kernel[np.ix_(rows, self._rows)] @ duals + self._level

    @lazy
    def _centred(self) -> tuple[DataMatrix, Array]:
        """It takes a pass, which the predictions of a wide problem can do without."""
        return _centred(self._problem, self._workspace)

    def _inner(self, strengths: Array) -> Array:
        """By columns z, and by rows the u with z = B'u."""
        return self._vectors @ (self._right / (self._values + strengths))


def _needed_pairs(matrix: Array, right: Array, workspace: Workspace) -> tuple[Array, Array]:
    """Eigenvalues and vectors, or the few of Lanczos's that solve for `right` at every lambda.

    `left` is the share of `right` that they leave at lambda 0, where it is largest.
    """
    basis = np.empty((len(matrix) // _ORDER_A_STEP, len(matrix)))
    reduced = np.zeros((len(basis), len(basis)))
    vector, length, pivot, left = right, norm(right), np.inf, 1.0
    for count in range(1, len(basis) + 1):
        workspace.poll()
        if not (length > 0 and pivot > 0):
            break
        known = basis[:count]
        known[-1] = vector / length
        vector = matrix @ known[-1]
        reduced[count - 1, :count] = overlaps = known @ vector
        vector -= overlaps @ known
        vector -= (known @ vector) @ known
        pivot, length = overlaps[-1] - length * (length / pivot), norm(vector)
        if pivot > 0 and (left := left * length / pivot) <= _SOLVED:
            values, vectors = np.linalg.eigh(reduced[:count, :count])
            return values, known.T @ vectors
    workspace.poll()
    return np.linalg.eigh(matrix)


def _centred(problem: LinearProblem, workspace: Workspace) -> tuple[DataMatrix, Array]:
    """B before its weights, and the means that were taken out of its columns."""
    design, factors = problem.design, problem.penalty_factors
    scale, shift = design.scale, design.shift
    if factors is not None:
        scale = (1.0 if scale is None else scale) / np.sqrt(factors)
        shift = None if shift is None else shift / np.sqrt(factors)
    columns = DataMatrix(Design(design.matrix, scale, shift), workspace)
    if not problem.intercept:
        return columns, np.zeros(columns.features)
    centre = columns.transposed_times(problem.weights[:, None])[:, 0]
    return columns.shifted(-centre), centre


def _recentred(kernel: Array, weights: Array) -> Array:
    means = kernel @ weights
    centred = kernel - means
    centred -= (means - weights @ means)[:, None]
    return centred
