"""The l1 problems, with the benchmark's own float64 check of the smallest subgradient."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import expit
from sklearn.preprocessing import scale

from benchmarks.speed import cases
from solver.arrays import Array

RELATIVE_TOLERANCE = 1e-3
PATH_LENGTH = 50


@dataclass
class L1Case:
    """Mean squared error or mean log loss, + lambda |x|_1, with no intercept.

    An answer has a row for each lambda.
    """

    matrix: Any
    targets: Array
    logistic: bool
    lambdas: Array

    def losses_and_gradients(self, answer: Array) -> tuple[Array, Array]:
        scores = answer @ self.matrix.T
        if self.logistic:
            losses = np.logaddexp(0, -self.targets * scores)
            slopes = -self.targets * expit(-self.targets * scores)
        else:
            losses, slopes = (scores - self.targets) ** 2, 2 * (scores - self.targets)
        return losses.mean(axis=1), slopes @ self.matrix / len(self.targets)

    def check(self, answer: Array) -> tuple[float, float]:
        """The last objective, and the worst norm of a smallest subgradient over its tolerance."""
        if len(answer) < len(self.lambdas):
            return np.nan, np.inf
        losses, gradients = self.losses_and_gradients(answer)
        lambdas = self.lambdas[:, None]
        at_zero = gradients - gradients.clip(-lambdas, lambdas)
        smallest = np.where(answer == 0, at_zero, gradients + lambdas * np.sign(answer))
        excess = np.linalg.norm(smallest, axis=1) / (RELATIVE_TOLERANCE * self.lambdas)
        return losses[-1] + self.lambdas[-1] * np.abs(answer[-1]).sum(), excess.max()

    def remark(self, answer: Array) -> str:
        return f"{np.count_nonzero(answer[-1])} non-zeros"


Data = tuple[Any, Array]


def l1_case(load: Callable[[], Data], logistic: bool, last: float, *, path: bool) -> L1Case:
    """`last` is the last lambda over the smallest one at which every variable is zero."""
    case = L1Case(*load(), logistic, np.empty(0))
    largest = np.abs(case.losses_and_gradients(np.zeros((1, case.matrix.shape[1])))[1]).max()
    case.lambdas = largest * (np.geomspace(1, last, PATH_LENGTH) if path else np.array([last]))
    return case


def _gisette_shaped() -> Data:
    case = cases.gisette_shaped()
    return scale(case.matrix), case.targets


def _news20(data: Path) -> Data:
    case = cases.libsvm(data / "classification/news20.svm")
    return case.matrix, case.targets


def _riboflavin(data: Path) -> Data:
    case = cases.standardised_table(data / "regression/riboflavin.csv", "y")
    return case.matrix, case.targets


def _mnist(data: Path) -> Data:
    pixels, digits = cases.mnist(data)
    return scale(pixels), np.where(digits % 2, 1.0, -1.0)


def l1(data: Path) -> dict[str, Callable[[], L1Case]]:
    problems: dict[str, tuple[Callable[[], Data], bool, float]] = {
        "wide": (partial(cases.autoregressive, 2000, 20_000, 0.6, 100), False, 0.02),
        "gisette-shaped": (_gisette_shaped, True, 0.02),
        "news20": (partial(_news20, data), True, 0.01),
        "riboflavin": (partial(_riboflavin, data), False, 0.01),
        "mnist": (partial(_mnist, data), True, 0.01),
        "tall": (partial(cases.autoregressive, 50_000, 1000, 0.9, 100), False, 0.002),
    }
    return {
        f"{name}, {kind}": partial(l1_case, *problem, path=kind == "path")
        for name, problem in problems.items()
        for kind in ("one value", "path")
    }
