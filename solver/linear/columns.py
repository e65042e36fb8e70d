"""From a block of variables to the columns of the data that it multiplies."""

import numpy as np

from solver.arrays import Array
from solver.linear.matrix import DataMatrix


class Columns:
    """The columns of the data that a block of variables multiplies.

    Variable j belongs to column j // outputs and to output j % outputs. `owners` holds the latter
    where the block has several outputs and one column for each of its variables.
    """

    def __init__(self, matrix: DataMatrix, outputs: int, owners: Array | None = None) -> None:
        self.matrix, self.outputs, self.owners = matrix, outputs, owners

    def spread(self, step: Array) -> Array:
        """The block's variables as a matrix with a column for each output."""
        if self.owners is None:
            return step.reshape(-1, self.outputs)
        return step[:, None] * (self.owners[:, None] == np.arange(self.outputs))

    def collect(self, values: Array) -> Array:
        if self.owners is None:
            return values.ravel()
        return values[np.arange(len(values)), self.owners]

    def times(self, step: Array) -> Array:
        """What a step over the block adds to the predictions."""
        return self.matrix.times(self.spread(step))

    def transposed_times(self, per_row: Array) -> Array:
        return self.collect(self.matrix.transposed_times(per_row))

    def subset(self, block: Array) -> "Columns":
        """The columns of a block of the whole problem's variables."""
        if self.outputs == 1:
            return Columns(DataMatrix(self.matrix.columns(block), self.matrix.workspace), 1)
        indices, owners = np.divmod(block, self.outputs)
        matrix = DataMatrix(self.matrix.columns(indices), self.matrix.workspace)
        return Columns(matrix, self.outputs, owners)
