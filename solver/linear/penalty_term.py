"""The penalty and the bounds, as a function of all the variables. Intercepts go unpenalised."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace

import numpy as np

from solver.arrays import ALL, Array, Block
from solver.linear.line import Parabola
from solver.linear.penalties import ElasticNet, Penalty, parts
from solver.nonsmooth import Bounds, NonSmooth


class PenaltyTerm:
    """The first `penalised` of `size` variables come before the intercepts.

    Values are those of the whole penalty, and derivatives those of its smooth part.
    """

    def __init__(
        self,
        penalty: Penalty | ElasticNet,
        penalised: int,
        size: int,
        factors: Array | None = None,
        bounds: Bounds | None = None,
    ) -> None:
        self._penalised, self._uniform = penalised, factors is None
        self.factors = np.zeros(size)
        self.factors[:penalised] = 1 if factors is None else factors
        self._ends = self._box = None if bounds is None else NonSmooth.of(size, bounds)
        self._all_free = not self.factors.any()
        self._take(penalty)

    def with_strength(self, strength: float) -> "PenaltyTerm":
        other = copy(self)
        other._take(replace(self.penalty, strength=strength))  # type: ignore[type-var]
        return other

    def _take(self, penalty: Penalty | ElasticNet) -> None:
        self.penalty, (self._smooth, l1) = penalty, parts(penalty)
        self.quadratic, self.curved = self._smooth.quadratic, not l1 or bool(self._smooth.strength)
        self.absent = self._all_free or not penalty.strength
        self.nonsmooth = self._box
        if l1 and not self.absent:
            self._ends = self._ends or NonSmooth.open(len(self.factors))
            self.nonsmooth = self._ends._replace(weights=l1 * self.factors)
        self._last_curvature: tuple[Block, Array] | None = None

    def value(self, x: Array) -> float:
        return self._value(x, slice(self._penalised))

    def change(self, before: Array, after: Array, block: Block) -> float:
        block = (
            slice(self._penalised) if isinstance(block, slice) else block[block < self._penalised]
        )
        return self._value(after, block) - self._value(before, block)

    def slope(self, x: Array, block: Block) -> Array:
        return self._weighed(self._smooth.slope(x[block]), block)

    def curvature(self, x: Array, block: Block) -> Array:
        """The same array, for as long as it is the same."""
        last = self._last_curvature
        if not (self.quadratic and last and last[0] is block):
            values = self._weighed(self._smooth.curvature(x[block]), block)
            self._last_curvature = last = block, values
        return last[1]

    def along(self, x: Array, block: Block, step: Array) -> Callable[[float], Parabola]:
        """The penalty at multiples of a step."""

        def at(multiple: float) -> Parabola:
            there, rise = x, 0.0
            if multiple:
                there = x.copy()
                there[block] += multiple * step
                rise = self.change(x, there, block)
            curvature = (self.curvature(there, block) * step).dot(step)
            return Parabola(rise, self.slope(there, block).dot(step), curvature)

        return at(0).at if self.quadratic else at

    def least_curvature(self, ridge: Array) -> float:
        """A bound over the coefficients that holds at every x, given the `curvature` at one."""
        if not self.quadratic:
            return 0.0
        factors = self.factors[: self._penalised]
        return ridge.max() if self._uniform else ridge.max() * factors.min() / (factors.max() or 1)

    def _value(self, x: Array, block: Block) -> float:
        x = x[block]
        if not self.curved:
            smooth = 0.0
        elif self._uniform:
            smooth = self._smooth.value(x)
        else:
            smooth = self.factors[block] @ self._smooth.entries(x)  # type: ignore[attr-defined]
        return smooth + self.nonsmooth.over(block).value(x) if self.nonsmooth else smooth

    def _weighed(self, values: Array, block: Block) -> Array:
        if block is ALL and self._uniform:
            values[self._penalised :] = 0
            return values
        factors = self.factors[block]
        return np.where(factors > 0, factors * values, 0.0)
