"""Separable penalties. Each method works entry by entry."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from solver.arrays import Array


class Penalty(Protocol):
    """What `LinearProblem` asks of a penalty: a smooth sum over the coefficients, as `L2` is."""

    @property
    def strength(self) -> float:
        """Lambda, the weight of the penalty against the mean loss."""

    @property
    def quadratic(self) -> bool:
        """Whether the curvature is the same at every x."""

    def value(self, x: Array) -> float:
        """The sum over the entries of x."""

    def slope(self, x: Array) -> Array:
        """The first derivative in each entry, as a new array."""

    def curvature(self, x: Array) -> Array:
        """The second derivative in each entry, as a new array."""


@dataclass(frozen=True)
class L2:
    """The ridge penalty, strength * sum(x^2).

    Parameters
    ----------
    strength : float
        Lambda, the weight of the penalty against the mean loss. 0 is no penalty.
    """

    strength: float

    quadratic = True

    def value(self, x: Array) -> float:
        return (self.strength * x).dot(x)

    def entries(self, x: Array) -> Array:
        return self.strength * x * x

    def slope(self, x: Array) -> Array:
        return 2 * self.strength * x

    def curvature(self, x: Array) -> Array:
        return np.full(len(x), 2.0 * self.strength)


@dataclass(frozen=True)
class SmoothedLp:
    """The paper's sparsity penalty, strength * sum((x^2 + omega^2)^(p / 2)).

    It gives no exact zeros: see `support_threshold`.

    Parameters
    ----------
    strength : float
        Lambda, the weight of the penalty against the mean loss.
    omega : float
        The width of the smoothing around zero. The paper has 1e-2.
    p : float
        In (0, 1]. The paper has 0.5; below 1 the penalty is not convex.
    """

    strength: float
    omega: float
    p: float

    quadratic = False

    def value(self, x: Array) -> float:
        return self.strength * (self._radius(x) ** self.p).sum()

    def entries(self, x: Array) -> Array:
        return self.strength * self._radius(x) ** self.p

    def slope(self, x: Array) -> Array:
        radius = self._radius(x)
        return self.strength * self.p * (x / radius) * radius ** (self.p - 1)

    def curvature(self, x: Array) -> Array:
        radius = self._radius(x)
        bend = 1 - (2 - self.p) * (x / radius) ** 2
        return self.strength * self.p * bend * radius ** (self.p - 2)

    def _radius(self, x: Array) -> Array:
        return np.hypot(x, self.omega)


@dataclass(frozen=True)
class ElasticNet:
    """strength * (l1_ratio * sum(|x|) + (1 - l1_ratio) * sum(x^2)), which gives exact zeros.

    Parameters
    ----------
    strength : float
        Lambda, the weight of the penalty against the mean loss.
    l1_ratio : float, default 0.5
        From 0, which is `L2`, to 1, which is `L1`.
    """

    strength: float
    l1_ratio: float = 0.5

    def __post_init__(self) -> None:
        if not 0 <= self.strength < np.inf:
            raise ValueError(f"strength must be finite and at least 0, not {self.strength!r}.")
        if not 0 <= self.l1_ratio <= 1:
            raise ValueError(f"l1_ratio must be from 0 to 1, not {self.l1_ratio!r}.")

    def value(self, x: Array) -> float:
        smooth, l1 = parts(self)
        return smooth.value(x) + l1 * np.abs(x).sum()


@dataclass(frozen=True)
class L1(ElasticNet):
    """The lasso penalty, strength * sum(|x|), which gives exact zeros.

    Parameters
    ----------
    strength : float
        Lambda, the weight of the penalty against the mean loss.
    """

    l1_ratio: float = field(default=1.0, init=False, repr=False)


def parts(penalty: Penalty | ElasticNet) -> tuple[Penalty, float]:
    """The smooth part, and the weight of sum(|x|)."""
    if not isinstance(penalty, ElasticNet):
        return penalty, 0.0
    return L2(penalty.strength * (1 - penalty.l1_ratio)), penalty.strength * penalty.l1_ratio


def support_threshold(penalty: Penalty | ElasticNet, coefficients: Array) -> float:
    """The size above which a coefficient counts as non-zero.

    The smoothed penalty pulls hardest at its point of inflection, omega / sqrt(1 - p). A
    coefficient inside that point is held in the well around zero; one beyond it has escaped.
    A convex penalty has no such point. There the well's width omega serves, and for the l2
    penalty, which favours no zeros, only what is lost in round-off is left out. The zeros of
    `L1` and `ElasticNet` are exact, so their threshold is 0.

    Parameters
    ----------
    penalty : Penalty, L1 or ElasticNet
        That of the problem.
    coefficients : array
        Its solution, without the intercept.
    """
    if parts(penalty)[1]:
        return 0.0
    if isinstance(penalty, SmoothedLp) and penalty.strength > 0:
        return penalty.omega / (1 - penalty.p) ** 0.5 if penalty.p < 1 else penalty.omega
    return 1e-12 * float(np.abs(coefficients).max(initial=0))
