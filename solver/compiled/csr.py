"""Sums over the rows of a CSR matrix, which are `starts`, sorted `indices` and `entries`."""

import numpy as np

from solver.arrays import Array
from solver.compiled.kernel import kernel, number, read, whole, written

_KINDS = "int32", "int64"


@kernel(*((read(kind), read(kind), written("intp")) for kind in _KINDS))
def find_neighbours(starts: Array, indices: Array, nearest: Array) -> None:
    """Lower `nearest[j]` to the first later column that shares a row with column j."""
    for row in range(len(starts) - 1):
        for at in range(starts[row], starts[row + 1] - 1):
            nearest[indices[at]] = min(nearest[indices[at]], indices[at + 1])


@kernel(
    *(
        (read(kind), read(kind), read(), read(), read("uint32"), whole, written(dimensions=2))
        for kind in _KINDS
    )
)
def add_arrow(
    starts: Array,
    indices: Array,
    entries: Array,
    weights: Array,
    places: Array,
    others: int,
    products: Array,
) -> None:
    """Add A'WA to `products`, each pair once. Column j is at places[j], after one of ones.

    Columns placed from `others` on share no row. Their squares go to products[:, others].
    """
    where, values = np.zeros(others + 1, np.uint32), np.ones(others + 1)
    for row in range(len(starts) - 1):
        count, lone, lone_value, weight = 1, 0, 0.0, weights[row]
        for at in range(np.uintp(starts[row]), np.uintp(starts[row + 1])):
            place = places[np.uintp(indices[at])]
            if place < others:
                where[count], values[count], count = place, entries[at], count + 1
            else:
                lone, lone_value = place, entries[at]
        for a in range(count):
            pull = weight * values[a]
            for b in range(a + 1):
                products[where[a], where[b]] += pull * values[b]
        if lone:
            for b in range(count):
                products[lone, where[b]] += weight * lone_value * values[b]
            products[lone, others] += weight * lone_value * lone_value


@kernel(*((read(kind), read(kind), read(), read(), read(), number, written()) for kind in _KINDS))
def there_and_back(
    starts: Array,
    indices: Array,
    entries: Array,
    weights: Array,
    vector: Array,
    offset: float,
    sums: Array,
) -> None:
    """With u = W(Av + offset), add A'u to `sums` and the sum of u to its last entry."""
    # In two turns, the vector in use stays in the cache.
    pulls = np.zeros(len(weights))
    for row in range(len(pulls)):
        if weights[row]:
            image = offset
            for at in range(np.uintp(starts[row]), np.uintp(starts[row + 1])):
                image += entries[at] * vector[np.uintp(indices[at])]
            pulls[row] = weights[row] * image
    for row, pull in enumerate(pulls):
        if pull:
            for at in range(np.uintp(starts[row]), np.uintp(starts[row + 1])):
                sums[np.uintp(indices[at])] += pull * entries[at]
    sums[-1] += pulls.sum()


@kernel(*((read(kind), read(kind), read(), read(), written(dimensions=2)) for kind in _KINDS))
def add_moments(starts: Array, indices: Array, entries: Array, shares: Array, sums: Array) -> None:
    """For each column, the weighted sums of its entries and of their squares."""
    for row in range(len(starts) - 1):
        for at in range(np.uintp(starts[row]), np.uintp(starts[row + 1])):
            column, weighted = np.uintp(indices[at]), shares[row] * entries[at]
            sums[column, 0] += weighted
            sums[column, 1] += weighted * entries[at]
