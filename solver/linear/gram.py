"""Least-squares points that update the gradient from a stored A'A in O(qn) (section 5.2.2)."""

import numpy as np

from solver.arrays import ALL, Array, Block
from solver.linear.context import Context
from solver.linear.hessian import StoredHessian
from solver.linear.residual import UPDATES_BETWEEN_REFRESHES, ResidualPoint
from solver.options import Options
from solver.problem import Hessian, Point, Saved
from solver.selection import fixed_sizes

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


class GramPoint(Point):
    """`anchor` is the value when it was last computed from the data, `age` updates ago."""

    def __init__(
        self, context: Context, x: Array, value: float, gradient: Array, drift: tuple[float, int]
    ) -> None:
        self._context, self.x, self.value, self._gradient = context, x, value, gradient
        self._anchor, self._age = drift

    @classmethod
    def fresh(cls, context: Context, x: Array) -> "GramPoint":
        point = ResidualPoint.fresh(context, x)
        return cls(context, x, point.value, point.gradient(), (point.value, 0))

    @classmethod
    def restored(cls, context: Context, x: Array, saved: Saved) -> "GramPoint":
        value, anchor, age = saved["numbers"]
        return cls(context, x, value, np.array(saved["gradient"]), (anchor, int(age)))

    def saved(self) -> Saved:
        numbers = np.array([self.value, self._anchor, self._age])
        return {"numbers": numbers, "gradient": self._gradient}

    def refreshed(self) -> "GramPoint":
        return self.fresh(self._context, self.x) if self._age else self

    def gradient(self, block: Block = ALL) -> Array:
        return self._gradient[block]

    def hessian(self, block: Block) -> Hessian:
        context = self._context
        part = context.gram if isinstance(block, slice) else context.gram[block[:, None], block]
        ridge = context.ridge(self.x, block)
        return StoredHessian(part, ridge)

    def moved(self, block: Block, step: Array) -> Point:
        context, x = self._context, self.x.copy()
        x[block] += step
        step = x[block] - self.x[block]
        slope = context.slope(self.x, block)
        change = step @ context.gram[block]
        value = self.value + (
            step @ (self._gradient[block] - slope + change[block] / 2)
            + context.penalty_change(self.x, x, block)
        )
        if self._age >= UPDATES_BETWEEN_REFRESHES or value < _LARGEST_FALL * self._anchor:
            return self.fresh(context, x)
        change[block] += context.slope(x, block) - slope
        return GramPoint(context, x, value, self._gradient + change, (self._anchor, self._age + 1))
