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
    """The base of a loss. A subclass needs only `terms`, and must be convex in the prediction.

    Examples
    --------
    >>> import numpy as np
    >>> from solver.linear.losses import Loss, Terms
    >>> class LogCosh(Loss):
    ...     def terms(self, eta, targets):
    ...         error, slope = eta - targets, np.tanh(eta - targets)
    ...         return Terms(np.logaddexp(error, -error) - np.log(2), slope, 1 - slope**2)
    """

    @property
    def outputs(self) -> int:
        """How many predictions a row has."""
        return 1

    @abstractmethod
    def terms(self, eta: Array, targets: Array) -> Terms:
        """Each row's loss and derivatives, at predictions of shape (rows, outputs)."""

    def separates(self, eta: Array, targets: Array) -> bool:
        """Whether stretching eta would lower every row's loss for ever."""
        return False

    def least(self, targets: Array) -> Array | float:
        """The lowest that each row's loss can be. It only guides steps."""
        return 0.0

    def best_constant(self, targets: Array, weights: Array) -> float:
        """About the best prediction for all rows. Needed only where that can be far from 0."""
        return 0.0


@dataclass(frozen=True)
class LeastSquares(Loss):
    """The squared error (eta - b)^2 of a prediction eta, for any target b."""

    def terms(self, eta: Array, targets: Array) -> Terms:
        residual = eta - targets
        return Terms(residual * residual, 2 * residual, np.full(eta.shape, 2.0))

    def best_constant(self, targets: Array, weights: Array) -> float:
        return np.average(targets, weights=weights)


@dataclass(frozen=True)
class Logistic(Loss):
    """Two classes: log(1 + exp(-b eta)), for a target b of -1 or +1 and the log-odds eta."""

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
    """Pseudo-Huber, which outliers disturb little: delta^2 (sqrt(1 + ((eta - b) / delta)^2) - 1).

    Parameters
    ----------
    delta : float
        The residual, in the target's units, at which the loss turns from quadratic to linear.
    """

    delta: float

    def terms(self, eta: Array, targets: Array) -> Terms:
        residual = eta - targets
        root = np.hypot(1, residual / self.delta)
        return Terms(residual * (residual / (1 + root)), residual / root, 1 / (root * root * root))

    def best_constant(self, targets: Array, weights: Array) -> float:
        return np.quantile(targets, 0.5, weights=weights, method="inverted_cdf")


@dataclass(frozen=True)
class Poisson(Loss):
    """Counts: exp(eta) - b eta, for a target b of at least 0 whose mean is exp(eta)."""

    def terms(self, eta: Array, targets: Array) -> Terms:
        mean = np.exp(eta)
        return Terms(mean - targets * eta, mean - targets, mean)

    def least(self, targets: Array) -> Array:
        return targets - targets * np.log(np.where(targets > 0, targets, 1))

    def best_constant(self, targets: Array, weights: Array) -> float:
        return np.log(np.average(targets, weights=weights) or 1.0)


@dataclass(frozen=True)
class Multinomial(Loss):
    """Any number of classes: log(sum(exp(eta))) - eta[b], with a prediction for each class.

    Parameters
    ----------
    classes : int
        How many there are. A target b is one of 0 to classes - 1.
    """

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
