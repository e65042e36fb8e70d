"""The columns of the blocks that a run asks for, each gathered once."""

from solver.arrays import ALL, Array, Block
from solver.linear.columns import Columns
from solver.linear.tuning import compressed, live_variables


class BlockColumns:
    def __init__(self, whole: Columns) -> None:
        self.whole = whole
        self.live: Block | None = None
        """Once `auto` has looked: the variables whose gradient can be other than zero."""
        self._live_columns = whole
        self._last: tuple[Array, Columns] | None = None

    def of(self, block: Block) -> Columns:
        if isinstance(block, slice):
            return self.whole
        if block is self.live:
            return self._live_columns
        if self._last is None or self._last[0] is not block:
            self._last = None
            self._last = block, self.whole.subset(block)
        return self._last[1]

    def find_live(self, x: Array) -> Block:
        if self.live is None:
            self.whole = compressed(self.whole)
            self.live, self._live_columns = live_variables(self.whole, x)
        return self.live

    def stays(self, block: Block) -> bool:
        """Whether the next iteration will have this block too."""
        return block is ALL or block is self.live
