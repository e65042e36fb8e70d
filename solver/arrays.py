"""Array types and the few helpers that every part shares."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.blas import dnrm2

Array = NDArray[Any]
Block = Array | slice
"""The variables that an iteration updates: an array of indices, or `ALL`."""

ALL = slice(None)
EPSILON = float(np.finfo(np.float64).eps)
TINY = float(np.finfo(np.float64).tiny)


def norm(vector: Array) -> float:
    """The Euclidean norm, safe from overflow.

    It is a NumPy scalar, so that arithmetic on it gives inf or NaN where Python's would raise.
    """
    return np.float64(dnrm2(vector))


def spans(count: int, length: int) -> list[slice]:
    """Cut range(count) into consecutive slices of at most `length`."""
    length = max(1, length)
    return [slice(start, min(start + length, count)) for start in range(0, count, length)]
