"""The kinds of smooth problem, each with the benchmark's own float64 objective and derivatives."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logsumexp, softmax

from solver import SmoothedLp, support_threshold
from solver.arrays import Array

TOLERANCE = 1e-6
LAMBDA, OMEGA, P = 1e-2, 1e-2, 0.5


@dataclass
class Case(ABC):
    """A smooth problem."""

    matrix: Any
    targets: Array

    @property
    def size(self) -> int:
        return self.matrix.shape[1]

    @abstractmethod
    def evaluate(self, x: Array) -> tuple[float, Array, Callable[[Array], Array]]:
        """The objective, the gradient and a function that multiplies by the Hessian."""

    def check(self, x: Array) -> tuple[float, float]:
        """The objective, and the gradient's norm over its tolerance."""
        objective, gradient, _ = self.evaluate(x)
        return objective, float(np.linalg.norm(gradient)) / TOLERANCE

    def remark(self, x: Array) -> str:
        return ""


Rows = tuple[Array, Array, Callable[[Array], Array]]
"""The losses, their slopes in the scores, and a function that multiplies by their Hessian."""


@dataclass
class RidgeCase(Case):
    """Mean loss + strength |x|^2. The last variables are the unpenalised intercepts."""

    strength: float = 1e-3
    frame: pd.DataFrame | None = None
    """The same features with their categories, for a peer that is quicker on those."""

    @property
    def size(self) -> int:
        return self.matrix.shape[1] + 1

    @abstractmethod
    def rows(self, scores: Array) -> Rows: ...

    def evaluate(self, x: Array) -> tuple[float, Array, Callable[[Array], Array]]:
        matrix, transposed, count = self.matrix, self.matrix.T, len(self.targets)
        shape = (-1,) if len(x) == matrix.shape[1] + 1 else (matrix.shape[1] + 1, -1)

        def scores(vector: Array) -> Array:
            return matrix @ vector.reshape(shape)[:-1] + vector.reshape(shape)[-1]

        def pull_back(values: Array, vector: Array) -> Array:
            sums = transposed @ (values / count) + 2 * self.strength * vector.reshape(shape)[:-1]
            return np.append(sums, values.mean(axis=0))

        (losses, slopes, weigh), penalised = self.rows(scores(x)), x.reshape(shape)[:-1]
        return (
            losses.mean() + self.strength * np.vdot(penalised, penalised),
            pull_back(slopes, x),
            lambda v: pull_back(weigh(scores(v)), v),
        )


class LogisticCase(RidgeCase):
    def rows(self, scores: Array) -> Rows:
        margin = self.targets * scores
        mistake = expit(-margin)
        losses = np.log1p(np.exp(-np.abs(margin))) - np.minimum(margin, 0)
        return losses, -self.targets * mistake, partial(np.multiply, mistake * (1 - mistake))


class MultinomialCase(RidgeCase):
    @property
    def size(self) -> int:
        return super().size * (int(self.targets.max()) + 1)

    def rows(self, scores: Array) -> Rows:
        chances, right = softmax(scores, 1), self.targets[:, None] == np.arange(scores.shape[1])
        return (
            logsumexp(scores, 1) - scores[right],
            chances - right,
            lambda v: chances * (v - np.einsum("ik,ik->i", chances, v)[:, None]),
        )


class PoissonCase(RidgeCase):
    def rows(self, scores: Array) -> Rows:
        mean = np.exp(scores)
        return mean - self.targets * scores, mean - self.targets, partial(np.multiply, mean)


class SquaresCase(RidgeCase):
    def rows(self, scores: Array) -> Rows:
        return (scores - self.targets) ** 2, 2 * (scores - self.targets), partial(np.multiply, 2)


@dataclass
class SparseCase(Case):
    """The paper's non-convex sparse least squares (section 5.1.1)."""

    truth: Array | None = None

    def remark(self, x: Array) -> str:
        if self.truth is None:
            return ""
        support = abs(x) > support_threshold(SmoothedLp(LAMBDA, OMEGA, P), x)
        return "true support" if np.array_equal(support, self.truth != 0) else "wrong support"

    def evaluate(self, x: Array) -> tuple[float, Array, Callable[[Array], Array]]:
        matrix, rows = self.matrix, len(self.targets)
        residual, squares = matrix @ x - self.targets, x * x + OMEGA**2
        pull = LAMBDA * P * squares ** (P / 2 - 1)
        bend = pull * (1 + (P - 2) * x * x / squares)
        return (
            residual @ residual / rows + LAMBDA * (squares ** (P / 2)).sum(),
            2 / rows * (residual @ matrix) + pull * x,
            lambda v: 2 / rows * ((matrix @ v) @ matrix) + bend * v,
        )
