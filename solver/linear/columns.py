"""From a block of variables to the columns of the data that it multiplies."""

import numpy as np

from solver.arrays import Array
from solver.linear.matrix import DataMatrix


class Columns:
    """The columns of the data that a block of variables multiplies.

    Variable j belongs to column j // outputs and to output j % outputs. Where the block has only
    some of those, `cells` holds the column and the output of each.
    """

    def __init__(
        self, matrix: DataMatrix, outputs: int, cells: tuple[Array, Array] | None = None
    ) -> None:
        self.matrix, self.outputs, self.cells = matrix, outputs, cells

    def spread(self, step: Array) -> Array:
        """The block's variables as a matrix with a column for each output."""
        if self.cells is None:
            return step.reshape(-1, self.outputs)
        table = np.zeros((self.matrix.width, self.outputs))
        table[self.cells] = step
        return table

    def collect(self, values: Array) -> Array:
        return values.ravel() if self.cells is None else values[self.cells]

    def times(self, step: Array) -> Array:
        """What a step over the block adds to the predictions."""
        return self.matrix.times(self.spread(step))

    def transposed_times(self, per_row: Array) -> Array:
        return self.collect(self.matrix.transposed_times(per_row))

    def subset(self, block: Array) -> "Columns":
        """The columns of a block of the whole problem's variables."""
        if self.outputs == 1:
            return Columns(self._copied(block), 1)
        indices, owners = np.divmod(block, self.outputs)
        distinct, places = np.unique(indices, return_inverse=True)
        if 2 * len(distinct) > self.matrix.width:
            return Columns(self.matrix, self.outputs, (indices, owners))
        return Columns(self._copied(distinct), self.outputs, (places, owners))

    def by_variable(self) -> tuple[DataMatrix, Array]:
        """A column for each variable, and its output."""
        every = self.matrix.width * self.outputs
        indices, owners = self.cells or np.divmod(np.arange(every), self.outputs)
        return self._copied(indices), owners

    def _copied(self, indices: Array) -> DataMatrix:
        return DataMatrix(self.matrix.columns(indices), self.matrix.workspace)
