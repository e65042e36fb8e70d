"""Copying some columns out of a matrix, and the products of sparse ones with each other."""

import numpy as np

from solver.arrays import Array
from solver.compiled.kernel import kernel, read, whole, written

# A cache line of each column is written at a time, from this many rows.
_TILE = 8
_INDICES, _TABLE = read("intp"), read(dimensions=2)


@kernel((read(dimensions=2, layout="A"), _INDICES, read(), read(), _INDICES, written(dimensions=2)))
def gather(
    matrix: Array, features: Array, scale: Array, shift: Array, slots: Array, kept: Array
) -> None:
    """kept[slots] = (matrix[:, features] * scale + shift).T"""
    for first in range(0, len(matrix), _TILE):
        last = min(first + _TILE, len(matrix))
        for j in range(len(features)):
            feature, slot = features[j], slots[j]
            for i in range(first, last):
                kept[slot, i] = matrix[i, feature] * scale[j] + shift[j]


@kernel(
    *(
        (_TABLE, _INDICES, _INDICES, read("uint32"), _TABLE, written(kind, 2))
        for kind in ("float32", "float64")
    )
)
def weigh(kept: Array, slots: Array, owners: Array, rows: Array, roots: Array, out: Array) -> None:
    """out = kept[slots][:, rows] * roots[owners]"""
    for j in range(len(slots)):
        column, factors, target = kept[slots[j]], roots[owners[j]], out[j]
        for i in range(len(rows)):
            target[i] = column[rows[i]] * factors[i]


@kernel(
    *(
        (read(kind), read(kind), read(), _TABLE, *[read("int32")] * 3, read(), read(), whole, whole)
        + (written(dimensions=2),) * 2
        for kind in ("int32", "int64")
    )
)
def add_sparse_products(
    starts: Array,
    indices: Array,
    entries: Array,
    roots: Array,
    heads: Array,
    tails: Array,
    owners: Array,
    scale: Array,
    shift: Array,
    known: int,
    parity: int,
    products: Array,
    sums: Array,
) -> None:
    """Over the rows of a CSR matrix, sum the products of a block's variables with each other.

    The variables of a feature are `heads[feature]`, then `tails` of that, and so on until -1. An
    entry of one is (entry * scale + shift) * roots[row, owner]. Row a of `products` is for variable
    known + a, and each pair of those is added on one side only. `sums` gets the products with each
    column of `roots`, if it has room. Two threads share the work by the `parity` of the variables.
    """
    size = len(owners)
    places, values = np.empty(size, np.uint32), np.empty(size)
    new_places, new_values = np.empty(size, np.uint32), np.empty(size)
    for row in range(len(starts) - 1):
        old = new = 0
        for at in range(starts[row], starts[row + 1]):
            j = heads[np.uintp(indices[at])]
            while j >= 0:
                value = (entries[at] * scale[j] + shift[j]) * roots[row, owners[j]]
                for output in range(sums.shape[1] if j % 2 == parity else 0):
                    sums[j, output] += value * roots[row, output]
                if j < known:
                    places[old], values[old] = j, value
                    old += 1
                elif value != 0:
                    new_places[new], new_values[new] = j, value
                    new += 1
                j = tails[j]
        for a in range(new):
            places[old + a], values[old + a] = new_places[a], new_values[a]
            if new_places[a] % 2 == parity:
                target, value = products[new_places[a] - known], new_values[a]
                for b in range(old + a + 1):
                    target[places[b]] += value * values[b]
