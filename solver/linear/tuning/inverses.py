"""The pieces that the preconditioners share. Each approximates A'WA + diag(ridge)."""

from typing import Protocol

import numpy as np

from solver.arrays import TINY, Array
from solver.errors import NumericalError
from solver.symmetric import Dense, Operator
from solver.workspace import Workspace

_JITTERS = (1e-13, 1e-10, 1e-6, 1e-2)


class Preconditioner(Protocol):
    """Set up once, it gives an approximate inverse for any row weights and any ridge."""

    def inverse(self, weights: Array, ridge: Array) -> Operator: ...


def positive(diagonal: Array) -> Array:
    """A variable with no curvature has no gradient either, so any positive entry will do."""
    return np.where(diagonal > TINY, diagonal, 1.0)


def factorised(matrix: Array, ridge: Array | float, workspace: Workspace) -> Operator:
    """The inverse of a semidefinite matrix plus a ridge, nudged until it is definite."""
    diagonal = positive(matrix.diagonal() + ridge)
    for jitter in _JITTERS:
        if inverse := Dense(matrix).inverse(ridge + jitter * diagonal, workspace):
            return inverse
    raise NumericalError("The Hessian is not finite.")


def with_intercept(centred_inverse: Operator, mean: Array, mass: float) -> Operator:
    """Eliminating the intercept leaves the Hessian of the centred columns."""

    def inverse(residual: Array) -> Array:
        coefficients = centred_inverse(residual[:-1] - mean * residual[-1])
        return np.concatenate([coefficients, [residual[-1] / mass - mean @ coefficients]])

    return inverse
