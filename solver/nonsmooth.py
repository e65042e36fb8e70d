"""The part of an objective that has kinks and walls: an l1 penalty, and bounds."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from solver.arrays import Array, Block
from solver.errors import OptionError

Bounds = tuple[ArrayLike, ArrayLike]
"""The lowest and the highest values: each a number for all variables, or one for each."""


class NonSmooth(NamedTuple):
    """h(x) = sum(weights |x|) for low <= x <= high. No point lies outside."""

    weights: Array
    low: Array
    high: Array

    @classmethod
    def of(cls, size: int, bounds: Bounds | None, weights: ArrayLike = 0.0) -> "NonSmooth | None":
        """None if the term would be zero everywhere."""
        low, high = _checked(size, bounds)
        term = cls(np.full(size, weights, dtype=float), low, high)
        return term if term.weights.any() or np.isfinite([low, high]).any() else None

    @classmethod
    def open(cls, size: int) -> "NonSmooth":
        return cls(np.zeros(size), np.full(size, -np.inf), np.full(size, np.inf))

    def over(self, block: Block) -> "NonSmooth":
        return NonSmooth(self.weights[block], self.low[block], self.high[block])

    def value(self, x: Array) -> float:
        return self.weights.dot(np.abs(x))

    def change(self, x: Array, step: Array) -> float:
        """h(x + s) - h(x), which keeps its digits however short the step is."""
        sign, after = np.sign(x), x + step
        return self.weights.dot(np.where(sign * after > 0, sign * step, abs(after) - abs(x)))

    def inside(self, x: Array) -> Array:
        return np.minimum(np.maximum(x, self.low), self.high)

    def moved(self, x: Array, step: Array) -> Array:
        """x + s. A step to a bound ends on it exactly, which the rounded sum might not."""
        after = np.where(step >= self.high - x, self.high, x + step)
        return self.inside(np.where(step <= self.low - x, self.low, after))

    def proximal(self, target: Array, lengths: Array | float) -> Array:
        """The x that minimises h(x) + sum((x - target)^2 / (2 lengths))."""
        pull = lengths * self.weights
        return self.inside(target - np.minimum(np.maximum(target, -pull), pull))

    def smallest_subgradient(self, x: Array, gradient: Array) -> Array:
        """Of f + h, given the gradient of f. It is zero for a variable that has reason to rest."""
        below, above = gradient - self.weights, gradient + self.weights
        leftward = np.where(x > 0, above, below)
        rightward = np.where(x < 0, below, above)
        return np.maximum(leftward, 0) * (x > self.low) + np.minimum(rightward, 0) * (x < self.high)

    def smooth_at(self, x: Array) -> Array:
        """Which variables are at neither a kink nor a bound."""
        return ((x != 0) | (self.weights == 0)) & (self.low < x) & (x < self.high)

    def face(self, x: Array) -> "NonSmooth":
        """Bounds that also keep each penalised variable on its side of zero, where h is linear."""
        kinked = self.weights > 0
        low = np.where(kinked & (x > 0), np.maximum(self.low, 0), self.low)
        high = np.where(kinked & (x < 0), np.minimum(self.high, 0), self.high)
        return NonSmooth(self.weights, low, high)


def _checked(size: int, bounds: Bounds | None) -> tuple[Array, Array]:
    try:
        ends = (-np.inf, np.inf) if bounds is None else bounds
        low, high = (np.full(size, end, dtype=float) for end in ends)
    except (TypeError, ValueError):
        raise OptionError(
            "bounds", f"bounds must be (low, high), each one number or {size}, one a variable."
        ) from None
    if not (possible := (low <= high) & (low < np.inf) & (high > -np.inf)).all():
        at = int(possible.argmin())
        raise OptionError(
            "bounds",
            f"No number lies between the bounds of variable {at}, {low[at]:g} and {high[at]:g}. "
            "An open end is -inf or inf.",
        )
    return low, high
