"""A'u with six more digits than float64 gives (Ozaki, Ogita, Oishi and Rump, 2012).

At a minimum the terms of a gradient cancel. Their round-off reaches the coefficients multiplied by
the square of the condition number, which is what limits a fit on nearly dependent columns.
"""

import numpy as np

from solver.arrays import Array

# Products of two such heads have 40 bits, so 2^13 of them add up without rounding.
_HEAD_BITS = 20


class SplitMatrix:
    def __init__(self, matrix: Array) -> None:
        self._head = _head(matrix)
        self._tail = matrix - self._head

    def transposed_times(self, vectors: Array) -> Array:
        head = _head(vectors)
        return self._head.T @ head + (self._head.T @ (vectors - head) + self._tail.T @ vectors)


def _head(columns: Array) -> Array:
    """Each column, rounded to the leading bits of its largest entry."""
    exponents = np.frexp(np.abs(columns).max(axis=0))[1] - _HEAD_BITS
    return np.ldexp(np.rint(np.ldexp(columns, -exponents)), exponents)
