"""A block of variables on the rows of a CSR matrix, which are `starts`, `indices` and `entries`."""

import numpy as np

from solver.arrays import Array
from solver.compiled.kernel import kernel, read, whole, written

_ROWS = read("int32"), read("int32"), read()


@kernel(
    *(
        (
            read(kind),
            read(kind),
            read(),
            read("int32"),
            written("int32"),
            written("int32"),
            written(),
        )
        for kind in ("int32", "int64")
    )
)
def take_columns(
    starts: Array,
    indices: Array,
    entries: Array,
    places: Array,
    new_starts: Array,
    new_indices: Array,
    new_entries: Array,
) -> None:
    """Column j goes to `places[j]`, or nowhere if that is -1. It needs room for a spare entry."""
    count = np.uintp(0)
    for row in range(len(starts) - 1):
        for at in range(np.uintp(starts[row]), np.uintp(starts[row + 1])):
            # Writing every entry is quicker than guessing wrongly which to write.
            place = places[np.uintp(indices[at])]
            new_indices[count], new_entries[count] = place, entries[at]
            count += np.uintp(place >= 0)
        new_starts[row + 1] = count


@kernel((*_ROWS, read(dimensions=2), read("intp"), whole, written(dimensions=2)))
def add_products(
    starts: Array,
    indices: Array,
    entries: Array,
    roots: Array,
    owners: Array,
    known: int,
    products: Array,
) -> None:
    """Sum the products of the columns with each other, each times roots[:, its owner].

    Row a of `products` is for column known + a. A pair of those is added on one side only.
    """
    size = len(owners)
    places, values = np.empty(size + 1, np.uint32), np.empty(size + 1)
    for row in range(len(starts) - 1):
        count, factors = 0, roots[row]
        for is_new in (False, True):
            first_new = count
            for at in range(np.uintp(starts[row]), np.uintp(starts[row + 1])):
                j = np.uintp(indices[at])
                places[count], values[count] = j, entries[at] * factors[owners[j]]
                count += (indices[at] >= known) == is_new and values[count] != 0
        for a in range(first_new, count):
            target, value = products[places[a] - known], values[a]
            for b in range(a + 1):
                target[places[b]] += value * values[b]
