"""The problems, each with the benchmark's own float64 objective and derivatives."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.io import loadmat
from scipy.signal import lfilter
from scipy.special import expit
from sklearn.datasets import load_svmlight_file

from solver import SmoothedLp, support_threshold
from solver.arrays import Array

TOLERANCE = 1e-6
LOGISTIC_LAMBDA = 1e-3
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


class LogisticCase(Case):
    """Mean log loss + lambda |x|^2. The last variable is the unpenalised intercept."""

    @property
    def size(self) -> int:
        return self.matrix.shape[1] + 1

    def evaluate(self, x: Array) -> tuple[float, Array, Callable[[Array], Array]]:
        matrix, transposed, rows = self.matrix, self.matrix.T, len(self.targets)
        margin = self.targets * (matrix @ x[:-1] + x[-1])
        mistake = expit(-margin)
        weights = mistake * (1 - mistake) / rows

        def pull_back(values: Array, vector: Array) -> Array:
            return np.append(transposed @ values + 2 * LOGISTIC_LAMBDA * vector[:-1], values.sum())

        losses = np.log1p(np.exp(-np.abs(margin))) - np.minimum(margin, 0)
        return (
            losses.mean() + LOGISTIC_LAMBDA * x[:-1] @ x[:-1],
            pull_back(-self.targets * mistake / rows, x),
            lambda v: pull_back(weights * (matrix @ v[:-1] + v[-1]), v),
        )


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


def recovery(rows: int, columns: int, entries: str = "uniform") -> SparseCase:
    """1% of the true coefficients are +1 or -1. Correlated columns share 10 factors."""
    random = np.random.default_rng(0)
    draw = random.random if entries == "uniform" else random.standard_normal
    matrix = draw((rows, columns))
    if entries == "correlated":
        matrix += random.standard_normal((rows, 10)) @ random.standard_normal((10, columns)) / 3
    truth = np.zeros(columns)
    support = random.choice(columns, columns // 100, replace=False)
    truth[support] = random.choice([-1.0, 1.0], len(support))
    return SparseCase(matrix, matrix @ truth + 1e-3 * random.standard_normal(rows), truth)


def autoregressive(rows: int, columns: int, rho: float, true: int) -> tuple[Array, Array]:
    """Unit normal columns, neighbours correlated by rho. The noise is a third of the signal."""
    random = np.random.default_rng(0)
    matrix = random.standard_normal((rows, columns))
    matrix[:, 1:] *= np.sqrt(1 - rho**2)
    matrix = lfilter([1], [1, -rho], matrix)
    signal = matrix[:, random.choice(columns, true, replace=False)] @ random.standard_normal(true)
    return matrix, signal + signal.std() / 3 * random.standard_normal(rows)


def mnist(data: Path) -> tuple[Array, Array]:
    table = pd.read_csv(data / "large/mnist_5k.csv.gz", header=None).to_numpy(float)
    return np.ascontiguousarray(table[:, :-1]), table[:, -1].astype(int)


def gisette_shaped(rows: int = 6000, columns: int = 5000) -> LogisticCase:
    """Mostly -1, with 60 factors of falling strength behind both the features and the label."""
    random = np.random.default_rng(0)
    factors = random.standard_normal((rows, 60)) / np.sqrt(np.arange(1, 61))
    matrix = factors @ random.standard_normal((60, columns))
    for row in matrix:
        row[:] = 2 * np.clip((row + 1.5 * random.standard_normal(columns) - 3) / 3, 0, 1) - 1
    scores = factors @ random.standard_normal(60) + 0.3 * random.standard_normal(rows)
    return LogisticCase(matrix, np.sign(scores))


def libsvm(path: Path, *, minmax: bool = False) -> LogisticCase:
    """Every solver gets an array if most entries are set. Labels above the middle are positive."""
    matrix, labels = load_svmlight_file(str(path))
    if 2 * matrix.nnz > matrix.shape[0] * matrix.shape[1]:
        matrix = matrix.toarray()
    else:
        matrix.indices, matrix.indptr = matrix.indices.astype("i4"), matrix.indptr.astype("i4")
    if minmax:
        matrix = 2 * (matrix - matrix.min(axis=0)) / np.ptp(matrix, axis=0) - 1
    return LogisticCase(matrix, _signs(labels))


def _matlab(path: Path) -> LogisticCase:
    stored = loadmat(path)
    return LogisticCase(np.ascontiguousarray(stored["X"], dtype=float), _signs(stored["Y"].ravel()))


def _signs(labels: Array) -> Array:
    return np.where(labels > np.unique(labels).mean(), 1.0, -1.0)


def standardised_table(path: Path, target: str) -> SparseCase:
    """Standardised, as the penalty presumes."""
    table = pd.read_csv(path).select_dtypes("number")
    targets = table.pop(target).to_numpy()
    matrix = np.ascontiguousarray((table - table.mean()) / table.std())
    return SparseCase(matrix, targets - targets.mean())


def suite(data: Path) -> dict[str, Callable[[], Case]]:
    """The problems that the solver was tuned on."""
    folder = data / "classification"
    return {
        "sparse recovery": partial(recovery, 10_000, 10_000),
        "gisette-shaped": gisette_shaped,
        "madelon, scaled": partial(libsvm, folder / "madelon", minmax=True),
        "madelon, raw": partial(libsvm, folder / "madelon"),
        "leu": partial(libsvm, folder / "leu"),
        "a9a": partial(libsvm, folder / "a9a"),
        "w8a": partial(libsvm, folder / "w8a"),
        "news20": partial(libsvm, folder / "news20.svm"),
        "dorothea": partial(libsvm, folder / "dorothea_valid.svm"),
        "german.numer": partial(libsvm, folder / "german.numer"),
    }


def checks(data: Path) -> dict[str, Callable[[], Case]]:
    """Problems that were kept out of the tuning."""
    return {
        "arcene": partial(_matlab, data / "classification/arcene.mat"),
        "BASEHOCK": partial(_matlab, data / "classification/BASEHOCK.mat"),
        "riboflavin": partial(standardised_table, data / "regression/riboflavin.csv", "y"),
        "gasoline": partial(standardised_table, data / "regression/gasoline.csv", "octane"),
        "recovery, Gaussian": partial(recovery, 4000, 4000, "gaussian"),
        "recovery, correlated": partial(recovery, 4000, 4000, "correlated"),
        "recovery, wide": partial(recovery, 2000, 10_000),
    }
