"""The faces of a non-smooth term: the variables in which it is linear, with the others held."""

from collections.abc import Callable

import numpy as np

from solver.arrays import Array
from solver.nonsmooth import NonSmooth
from solver.problem import Hessian
from solver.symmetric import Symmetric

HessianOver = Callable[[Array], Hessian]
"""From positions in a block to the Hessian over those variables."""


def moving(term: NonSmooth, x: Array, gradient: Array) -> Array:
    """The variables that are on no bound or kink, or that the gradient pulls off one."""
    return term.smooth_at(x) | (term.smallest_subgradient(x, gradient) != 0)


def unpressed(term: NonSmooth, x: Array, gradient: Array) -> Array:
    """The variables that are at no kink, and that the gradient does not press against a bound.

    Those on a bound with no gradient count, or a chain of them would come loose a link at a time.
    """
    loose = ((x > term.low) | (gradient <= 0)) & ((x < term.high) | (gradient >= 0))
    return np.where(term.weights > 0, term.smooth_at(x), loose & (term.low < term.high))


class FormedHessian(Hessian):
    """Formed once, so that no face or product goes back to the problem."""

    cheap_to_form = True

    def __init__(self, matrix: Symmetric, scale: Array) -> None:
        self._matrix, self._scale, self.size = matrix, scale, len(scale)

    def over(self, face: Array) -> "FormedHessian":
        if len(face) == self.size:
            return self
        return FormedHessian(self._matrix.over(face), self._scale[face])

    def dot(self, vector: Array) -> Array:
        return self._matrix.dot(vector)

    def dense(self) -> Array:
        return self._matrix.dense()

    def diagonal(self) -> Array:
        return self._matrix.diagonal()

    def formed(self) -> Symmetric:
        return self._matrix

    def scale(self) -> Array:
        return self._scale
