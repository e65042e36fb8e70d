"""Array types and the few helpers that every part shares."""

import math
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.blas import dnrm2

from solver.errors import NumericalError

Array = NDArray[Any]
Block = Array | slice
"""The variables that an iteration updates: an array of indices, or `ALL`."""
Numbers = TypeVar("Numbers", Array, float)

ALL = slice(None)
EPSILON = float(np.finfo(np.float64).eps)
TINY = float(np.finfo(np.float64).tiny)


def norm(vector: Array) -> float:
    """The Euclidean norm, safe from overflow.

    It is a NumPy scalar, so that arithmetic on it gives inf or NaN where Python's would raise.
    """
    return np.float64(dnrm2(vector) if len(vector) else 0)


def finite(curvature: Numbers) -> Numbers:
    scalar = isinstance(curvature, float)
    if not (math.isfinite(curvature) if scalar else np.isfinite(curvature).all()):
        raise NumericalError("The Hessian is not finite.")
    return curvature


def spans(count: int, length: int) -> list[slice]:
    """Cut range(count) into consecutive slices of at most `length`."""
    length = max(1, length)
    return [slice(start, min(start + length, count)) for start in range(0, count, length)]
