"""Separable penalties. Each method works entry by entry."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from solver.arrays import Array


class Penalty(Protocol):
    @property
    def strength(self) -> float: ...

    @property
    def quadratic(self) -> bool:
        """Whether the curvature is the same at every x."""

    def value(self, x: Array) -> float: ...

    def slope(self, x: Array) -> Array: ...

    def curvature(self, x: Array) -> Array: ...


@dataclass(frozen=True)
class L2:
    """strength * sum(x^2)"""

    strength: float

    quadratic = True

    def value(self, x: Array) -> float:
        return (self.strength * x).dot(x)

    def slope(self, x: Array) -> Array:
        return 2 * self.strength * x

    def curvature(self, x: Array) -> Array:
        return np.full(len(x), 2.0 * self.strength)


@dataclass(frozen=True)
class SmoothedLp:
    """strength * sum((x^2 + omega^2)^(p / 2))"""

    strength: float
    omega: float
    p: float

    quadratic = False

    def value(self, x: Array) -> float:
        return self.strength * (self._radius(x) ** self.p).sum()

    def slope(self, x: Array) -> Array:
        radius = self._radius(x)
        return self.strength * self.p * (x / radius) * radius ** (self.p - 1)

    def curvature(self, x: Array) -> Array:
        radius = self._radius(x)
        bend = 1 - (2 - self.p) * (x / radius) ** 2
        return self.strength * self.p * bend * radius ** (self.p - 2)

    def _radius(self, x: Array) -> Array:
        return np.hypot(x, self.omega)


def support_threshold(penalty: Penalty, coefficients: Array) -> float:
    """The size above which a coefficient counts as non-zero.

    The smoothed penalty pulls hardest at its point of inflection, omega / sqrt(1 - p). A
    coefficient inside that point is held in the well around zero; one beyond it has escaped.
    A convex penalty has no such point. There the well's width omega serves, and for the l2
    penalty, which favours no zeros, only what is lost in round-off is left out.
    """
    if isinstance(penalty, SmoothedLp) and penalty.strength > 0:
        return penalty.omega / (1 - penalty.p) ** 0.5 if penalty.p < 1 else penalty.omega
    return 1e-12 * float(np.abs(coefficients).max(initial=0))
