"""How well a fold's fit predicts the rows that it did not see."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.special import xlogy

import solver
from fitting.features.folds import Part
from fitting.results import PathMetric
from fitting.tables import Floats, Indices, Matrix

METRICS: dict[type[solver.Loss], PathMetric] = {
    solver.LeastSquares: "mse",
    solver.Huber: "huber_loss",
    solver.Logistic: "log_loss",
    solver.Multinomial: "log_loss",
    solver.Poisson: "poisson_deviance",
}


def features_in_use(problem: solver.LinearProblem, x: Floats) -> Indices:
    outputs = problem.loss.outputs
    at = np.flatnonzero(x[: len(x) - problem.intercept * outputs] != 0)
    return at if outputs == 1 else np.unique(at // outputs)


class HeldOut:
    """The `part` of a matrix and its targets, before any scaling."""

    def __init__(self, matrix: Matrix, targets: Floats, part: Part) -> None:
        self._matrix, self.rows = matrix, part.rows
        self._targets = targets[part.rows, None]
        weights = np.ones(len(part.rows)) if part.weights is None else part.weights
        self._shares = weights / weights.sum()
        # The dense columns that any fit has used so far, each as a row.
        self._gathered = np.empty((0, len(part.rows)))
        self._features = np.empty(0, dtype=np.intp)
        self._is_gathered = np.zeros(matrix.shape[1], dtype=bool)

    def share_of(self, problem: solver.LinearProblem, every: Floats | None) -> Floats | None:
        """Its own among the predictions for every row of the problem, if those include them."""
        if every is None or not isinstance(self._matrix, np.ndarray):
            return None
        return (
            every[self.rows] if np.may_share_memory(problem.design.matrix, self._matrix) else None
        )

    def predictions(self, problem: solver.LinearProblem, x: Floats) -> Floats:
        design, columns = problem.design, self._matrix.shape[1]
        used = self._in_use(features_in_use(problem, x))
        variables = x.reshape(-1, problem.loss.outputs)
        slopes, level = variables[used], variables[columns:].sum(axis=0)
        if design.shift is not None:
            level = level + design.shift[used] @ slopes
        if design.scale is not None:
            slopes = slopes * design.scale[used, None]
        if isinstance(self._matrix, np.ndarray):
            return self._gathered.T @ slopes + level
        return self._by_column[:, used] @ slopes + level

    def score(self, loss: solver.Loss, predictions: Floats) -> float:
        """The mean loss, which for counts is put as a deviance."""
        targets = self._targets
        losses = loss.terms(predictions, targets).value
        if isinstance(loss, solver.Poisson):
            losses = 2 * (losses - targets + xlogy(targets, targets))
        return float(self._shares @ losses[:, 0])

    def _in_use(self, features: Indices) -> Indices:
        if not isinstance(self._matrix, np.ndarray):
            return features
        if len(new := features[~self._is_gathered[features]]):
            self._gathered = np.vstack([self._gathered, self._matrix[np.ix_(self.rows, new)].T])
            self._features, self._is_gathered[new] = np.append(self._features, new), True
        return self._features

    @cached_property
    def _by_column(self) -> sparse.csc_array:
        return sparse.csc_array(self._matrix[self.rows])
