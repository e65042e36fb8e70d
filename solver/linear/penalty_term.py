"""The penalty as a function of all the variables, of which the intercepts go free."""

import numpy as np

from solver.arrays import ALL, Array, Block
from solver.linear.penalties import Penalty


class PenaltyTerm:
    """The first `penalised` of `size` variables come before the intercepts."""

    def __init__(self, penalty: Penalty, penalised: int, size: int) -> None:
        self._penalty, self._penalised = penalty, penalised
        self.quadratic, self.absent = penalty.quadratic, not penalty.strength
        self._applies = np.arange(size) < penalised
        self._last_curvature: tuple[Block, Array] | None = None

    def value(self, x: Array) -> float:
        return self._penalty.value(x[: self._penalised])

    def change(self, before: Array, after: Array, block: Block) -> float:
        block = slice(self._penalised) if isinstance(block, slice) else block[self._applies[block]]
        return self._penalty.value(after[block]) - self._penalty.value(before[block])

    def slope(self, x: Array, block: Block) -> Array:
        return self._without_intercepts(self._penalty.slope(x[block]), block)

    def curvature(self, x: Array, block: Block) -> Array:
        """The same array, for as long as it is the same."""
        last = self._last_curvature
        if not (self.quadratic and last and last[0] is block):
            values = self._without_intercepts(self._penalty.curvature(x[block]), block)
            self._last_curvature = last = block, values
        return last[1]

    def _without_intercepts(self, values: Array, block: Block) -> Array:
        if block is ALL:
            values[self._penalised :] = 0
            return values
        return np.where(self._applies[block], values, 0.0)
