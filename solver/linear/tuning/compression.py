"""A sparse copy of an array that is mostly zeros, as word counts and one-hot codes often are."""

import numpy as np
from scipy import sparse

from solver.arrays import spans
from solver.linear.columns import Columns
from solver.linear.design import Design
from solver.linear.matrix import CHUNK_ENTRIES, DataMatrix

# The copy costs about ten passes. At this density it saves three quarters of each later one.
_LARGEST_DENSITY = 0.04
_PROBED_ROWS = 32


def compressed(columns: Columns) -> Columns:
    matrix, stored = columns.matrix, columns.matrix.stored
    if matrix.sparse or stored.size < CHUNK_ENTRIES:
        return columns
    probe = stored[:: -(-matrix.height // _PROBED_ROWS)]
    if np.count_nonzero(probe) > _LARGEST_DENSITY * probe.size:
        return columns

    def compress(rows: slice) -> sparse.csr_array:
        chunk = stored[rows]
        row, column = np.divmod(np.flatnonzero(chunk != 0), matrix.features)
        starts = np.searchsorted(row, np.arange(len(chunk) + 1))
        return sparse.csr_array((chunk[row, column], column, starts), shape=chunk.shape)

    parts = matrix.workspace.map(compress, spans(matrix.height, CHUNK_ENTRIES // matrix.features))
    design = Design(sparse.vstack(list(parts), format="csr"), matrix.scale, matrix.shift)
    return Columns(DataMatrix(design, matrix.workspace, matrix.intercept), columns.outputs)
