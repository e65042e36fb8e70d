"""Least-squares points that update the gradient from a stored A'A in O(qn) (section 5.2.2)."""

from typing import NamedTuple

import numpy as np

from solver.algorithm.selection import fixed_sizes
from solver.arrays import ALL, Array, Block
from solver.linear.data_term import DataTerm
from solver.linear.hessian import StoredHessian
from solver.linear.penalty_term import PenaltyTerm
from solver.linear.residual import UPDATES_BETWEEN_REFRESHES, ResidualPointMaker
from solver.options import Options
from solver.problem import Hessian, Point, Remainder, Saved

# Updates carry the absolute round-off of the value they started from.
_LARGEST_FALL = 1e-3
_ALWAYS_AFFORDABLE = 2**22


def wants_gram(options: Options, size: int, stored: int) -> bool:
    """`auto` stores A'A if it is small beside the data and makes iterations much cheaper."""
    if options.gram != "auto":
        return bool(options.gram)
    sizes = fixed_sizes(options, size)
    affordable = size * size <= max(0.6 * stored, _ALWAYS_AFFORDABLE)
    small_blocks = bool(sizes) and sizes[-1] < size and 2 * sizes[-1] * size <= stored
    return small_blocks and affordable


class GramPointMaker(NamedTuple):
    """Makes the points of one run."""

    data: DataTerm
    penalty: PenaltyTerm
    residual: ResidualPointMaker
    """For the rare questions that only the rows can answer."""

    def fresh(self, x: Array) -> "GramPoint":
        predictions = self.data.at(x)
        value = predictions.value + self.penalty.value(x)
        gradient = predictions.gradient() + self.penalty.slope(x, ALL)
        return GramPoint(self, x, value, gradient, (value, 0))

    def restored(self, x: Array, saved: Saved) -> "GramPoint":
        value, anchor, age = saved["numbers"]
        return GramPoint(self, x, value, np.array(saved["gradient"]), (anchor, int(age)))


class GramPoint(Point):
    """`anchor` is the value when it was last computed from the data, `age` updates ago."""

    def __init__(
        self,
        maker: GramPointMaker,
        x: Array,
        value: float,
        gradient: Array,
        drift: tuple[float, int],
    ) -> None:
        self._maker, self.x, self.value, self._gradient = maker, x, value, gradient
        (self._anchor, self._age), self.term = drift, maker.penalty.nonsmooth

    def saved(self) -> Saved:
        numbers = np.array([self.value, self._anchor, self._age])
        return {"numbers": numbers, "gradient": self._gradient}

    def refreshed(self) -> "GramPoint":
        return self._maker.fresh(self.x) if self._age else self

    def gradient(self, block: Block = ALL) -> Array:
        return self._gradient[block]

    def hessian(self, block: Block) -> Hessian:
        gram = self._maker.data.gram
        part = gram if isinstance(block, slice) else gram[block[:, None], block]
        return StoredHessian(part, self._maker.penalty.curvature(self.x, block))

    def unit(self) -> float:
        return self._maker.data.unit

    def remainder(self) -> Remainder:
        return self._maker.residual.fresh(self.x).remainder()

    def moved(self, block: Block, step: Array) -> Point:
        (data, penalty, _), x = self._maker, self.x_after(block, step)
        step = x[block] - self.x[block]
        slope = penalty.slope(self.x, block)
        change = step @ data.gram[block]
        value = self.value + (
            step @ (self._gradient[block] - slope + change[block] / 2)
            + penalty.change(self.x, x, block)
        )
        if self._age >= UPDATES_BETWEEN_REFRESHES or value < _LARGEST_FALL * self._anchor:
            return self._maker.fresh(x)
        change[block] += penalty.slope(x, block) - slope
        drift = self._anchor, self._age + 1
        return GramPoint(self._maker, x, value, self._gradient + change, drift)
