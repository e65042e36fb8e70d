"""A block of variables on columns that are `kept` as rows.

Variable j multiplies the column in `slots[j]`, and adds to the output `owners[j]`.
"""

from solver.arrays import Array
from solver.compiled.kernel import kernel, read, written

# Rows of the matrix that are read side by side.
_TILE = 32
_INDICES, _TABLE = read("intp"), read(dimensions=2)
_BLOCK = _TABLE, _INDICES, _INDICES


@kernel((read(dimensions=2, layout="A"), _INDICES, read(), read(), _INDICES, written(dimensions=2)))
def gather(
    matrix: Array, features: Array, scale: Array, shift: Array, slots: Array, kept: Array
) -> None:
    """kept[slots] = (matrix[:, features] * scale + shift).T"""
    for first in range(0, len(matrix), _TILE):
        count = min(_TILE, len(matrix) - first)
        for j in range(len(features)):
            source, target = matrix[first:, features[j]], kept[slots[j], first:]
            factor, offset = scale[j], shift[j]
            for i in range(count):
                target[i] = source[i] * factor + offset


@kernel((*_BLOCK, read(), written(dimensions=2)))
def add_times(kept: Array, slots: Array, owners: Array, x: Array, predictions: Array) -> None:
    for j in range(len(slots)):
        column, target, factor = kept[slots[j]], predictions[owners[j]], x[j]
        for i in range(len(column) if factor else 0):
            target[i] += factor * column[i]


@kernel((*_BLOCK, _TABLE, written()))
def transposed_times(kept: Array, slots: Array, owners: Array, per_row: Array, out: Array) -> None:
    # Backwards, to start with the columns that `add_times` has left in the cache.
    for j in range(len(slots) - 1, -1, -1):
        column, factors, total = kept[slots[j]], per_row[owners[j]], 0.0
        for i in range(len(column)):
            total += column[i] * factors[i]
        out[j] = total


@kernel(*((*_BLOCK, read("uint32"), _TABLE, written(kind, 2)) for kind in ("float32", "float64")))
def weigh(kept: Array, slots: Array, owners: Array, rows: Array, roots: Array, out: Array) -> None:
    """out = kept[slots][:, rows] * roots[owners]"""
    for j in range(len(slots)):
        column, factors, target = kept[slots[j]], roots[owners[j]], out[j]
        for i in range(len(rows)):
            target[i] = column[rows[i]] * factors[i]
