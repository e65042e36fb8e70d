"""Newton's step by preconditioned conjugate gradients."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import get_blas_funcs

from solver.arrays import Array, finite, norm
from solver.symmetric import Operator


class Product(NamedTuple):
    """With a Hessian, for vectors of this `kind`."""

    dot: Operator
    kind: type = np.float64


class Direction(NamedTuple):
    vector: Array
    curvature: float
    """s'Hs, which is also -g's."""
    products: int


def conjugate_gradients(
    gradient: Array,
    product: Product,
    inverse: Operator,
    share: Callable[[float], float],
    aim: float,
    most: int,
) -> Direction:
    """Until the residual is below `aim`, or a `share` of what it was, which depends on s'Hs.

    Negative curvature counts as positive curvature of the same size, and ends the search.
    """
    size, count, gained = norm(gradient), 0, 0.0
    residual: Array = (gradient / -size).astype(product.kind, copy=False)
    add_to = get_blas_funcs("axpy", [residual])

    def guessed(residual: Array) -> Array:
        return inverse(residual).astype(product.kind, copy=False)

    step, along = np.zeros_like(residual), guessed(residual)
    first = rest = finite(float(residual @ along))
    while count < most:
        turned, count = product.dot(along), count + 1
        if not (curvature := finite(float(along @ turned))):
            step = step if gained else along
            break
        length = rest / abs(curvature)
        step, residual = add_to(along, step, a=length), add_to(turned, residual, a=-length)
        gained += length * rest
        if curvature < 0 or size * np.sqrt(residual @ residual) <= aim:
            break
        guess, before = guessed(residual), rest
        rest = float(residual @ guess)
        if not rest > max(share(gained * size * size) ** 2 * first, 0):
            break
        along = add_to(along, guess, a=rest / before)
    step = np.multiply(step, size, dtype=float)
    return Direction(step, -gradient.dot(step), count)
