"""The greedy block for very wide sparse data: the columns that hold any entries."""

import numpy as np
from scipy import sparse

from solver.arrays import ALL, Array, Block, spans
from solver.linear.columns import Columns
from solver.linear.design import Design
from solver.linear.matrix import DataMatrix

# Above this share of the columns, picking the block out costs more than it saves.
_LARGEST_SHARE = 0.4


def live_variables(whole: Columns, x: Array) -> tuple[Block, Columns]:
    """A variable at zero on an empty column keeps a zero gradient, so this block has theta = 1."""
    matrix, outputs = whole.matrix, whole.outputs
    if not matrix.sparse or matrix.features < matrix.height:
        return ALL, whole
    stored = matrix.stored
    live: Array = np.abs(x).reshape(-1, outputs)[: matrix.features].sum(axis=1) != 0
    most = _LARGEST_SHARE * matrix.features
    for entries in spans(stored.nnz, matrix.features):
        live[stored.indices[entries]] = True
        if np.count_nonzero(live) > most:
            return ALL, whole
    if matrix.shift is not None:
        live |= matrix.shift != 0
    features = np.flatnonzero(live)
    if not 0 < len(features) <= most:
        return ALL, whole
    places = np.empty(matrix.features, dtype=stored.indices.dtype)
    places[features] = np.arange(len(features))
    parts = stored.data, places[stored.indices], stored.indptr
    design = Design(
        sparse.csr_array(parts, shape=(matrix.height, len(features))),
        *(None if factor is None else factor[features] for factor in (matrix.scale, matrix.shift)),
    )
    columns = np.append(features, np.arange(matrix.features, matrix.width))
    block = (outputs * columns[:, None] + np.arange(outputs)).ravel()
    return block, Columns(DataMatrix(design, matrix.workspace, matrix.intercept), outputs)
