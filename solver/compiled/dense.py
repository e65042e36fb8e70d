"""A block of variables on columns that are `kept` as rows.

Variable j multiplies the column in `slots[j]`, and adds to the output `owners[j]`.
"""

from solver.arrays import Array
from solver.compiled.kernel import helper, kernel, read, written

# Rows of the matrix that are read side by side.
_TILE = 32
_INDICES, _TABLE = read("intp"), read(dimensions=2)
_BLOCK = _TABLE, _INDICES, _INDICES
ROWS, VECTORS = 4, 3
"""How many of each `add_mixed_rows` takes at a time."""

Four = tuple[float, float, float, float]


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


@helper
def _four(table: Array, i: int, k: int) -> Four:
    return table[i, k], table[i + 1, k], table[i + 2, k], table[i + 3, k]


@helper
def _dot(u: Four, v: Four) -> float:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2] + u[3] * v[3]


@kernel((_TABLE, _TABLE, written(dimensions=2)))
def add_mixed_rows(matrix: Array, factors: Array, sums: Array) -> None:
    """sums += factors' matrix, at the speed of memory, where BLAS would first copy the matrix.

    Zeros fill `factors` up to a multiple of ROWS rows and of VECTORS columns.
    """
    last = len(matrix) - 1
    for i in range(0, len(matrix), ROWS):
        a, b = matrix[i], matrix[min(i + 1, last)]
        c, d = matrix[min(i + 2, last)], matrix[min(i + 3, last)]
        for k in range(0, len(sums), VECTORS):
            p, q, r = _four(factors, i, k), _four(factors, i, k + 1), _four(factors, i, k + 2)
            for j in range(len(a)):
                entries = a[j], b[j], c[j], d[j]
                sums[k, j] += _dot(p, entries)
                sums[k + 1, j] += _dot(q, entries)
                sums[k + 2, j] += _dot(r, entries)
