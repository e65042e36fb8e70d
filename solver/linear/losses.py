"""Losses, each written once on the predictions eta = Ax.

`eta` has a row for each sample and a column for each output; `targets` has one column.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solver.arrays import Array


class Terms(NamedTuple):
    """Each row's loss, and its derivatives with respect to eta."""

    value: Array
    slope: Array
    curvature: Array
    coupling: Array | None = None
    """With several outputs, a row's Hessian is diag(curvature) - coupling coupling'."""


class Loss(ABC):
    @property
    def outputs(self) -> int:
        return 1

    @abstractmethod
    def terms(self, eta: Array, targets: Array) -> Terms: ...

    def separates(self, eta: Array, targets: Array) -> bool:
        """Whether stretching eta would lower every row's loss for ever."""
        return False


@dataclass(frozen=True)
class LeastSquares(Loss):
    """(eta - b)^2"""

    def terms(self, eta: Array, targets: Array) -> Terms:
        residual = eta - targets
        return Terms(residual * residual, 2 * residual, np.full(eta.shape, 2.0))


@dataclass(frozen=True)
class Logistic(Loss):
    """log(1 + exp(-b eta)), for b of -1 or +1."""

    def terms(self, eta: Array, targets: Array) -> Terms:
        wanted = -targets
        error = wanted * eta
        # Beyond 40, log(1 + exp(t)) is t to the last digit. Working in place keeps to the cache.
        odds = np.minimum(error, 40)
        np.exp(odds, out=odds)
        total = np.log1p(odds)
        value = np.maximum(error, total, out=error)
        np.add(odds, 1, out=total)
        wrong = np.divide(odds, total, out=odds)
        curvature = np.divide(wrong, total, out=total)
        return Terms(value, np.multiply(wanted, wrong, out=wanted), curvature)

    def separates(self, eta: Array, targets: Array) -> bool:
        return bool((targets * eta > 0).all())


@dataclass(frozen=True)
class Huber(Loss):
    """Pseudo-Huber: delta^2 (sqrt(1 + (r / delta)^2) - 1), for r = eta - b."""

    delta: float

    def terms(self, eta: Array, targets: Array) -> Terms:
        residual = eta - targets
        root = np.hypot(1, residual / self.delta)
        return Terms(residual * (residual / (1 + root)), residual / root, 1 / (root * root * root))


@dataclass(frozen=True)
class Poisson(Loss):
    """exp(eta) - b eta, for b of at least 0."""

    def terms(self, eta: Array, targets: Array) -> Terms:
        mean = np.exp(eta)
        return Terms(mean - targets * eta, mean - targets, mean)


@dataclass(frozen=True)
class Multinomial(Loss):
    """log(sum(exp(eta))) - eta[b], for b from 0 to classes - 1."""

    classes: int

    @property
    def outputs(self) -> int:
        return self.classes

    def terms(self, eta: Array, targets: Array) -> Terms:
        top = eta.max(axis=1, keepdims=True)
        odds = np.exp(eta - top)
        total = odds.sum(axis=1, keepdims=True)
        chances = odds / total
        value = np.log(total) + (top - np.take_along_axis(eta, targets.astype(np.intp), axis=1))
        return Terms(value, chances - (targets == np.arange(self.classes)), chances, chances)

    def separates(self, eta: Array, targets: Array) -> bool:
        rivals = eta >= np.take_along_axis(eta, targets.astype(np.intp), axis=1)
        return bool((rivals.sum(axis=1) == 1).all())
