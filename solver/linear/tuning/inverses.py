"""The pieces that the preconditioners share. Each approximates A'WA + diag(ridge)."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from solver.arrays import TINY, Array
from solver.errors import NumericalError
from solver.linear.hessian import LinearHessian
from solver.symmetric import Dense, Operator
from solver.workspace import Workspace

JITTERS = (1e-13, 1e-10, 1e-6, 1e-2)


class Preconditioner(Protocol):
    """Gives an approximate inverse for any row weights and ridge. Set-up waits for the first.

    The inverse takes a table, with a column for each output.
    """

    def inverse(self, weights: Array, ridge: Array) -> Operator: ...


def for_each_class(preconditioner: Preconditioner) -> Callable[[LinearHessian], Operator]:
    """The outputs of a loss share one inverse, made from their mean weights and ridge."""
    return lambda hessian: on_tables(preconditioner.inverse(*shared(hessian)), hessian)


def shared(hessian: LinearHessian) -> tuple[Array, Array]:
    """The means over the outputs, of the rows' weights and of the ridge."""
    outputs, ridge = hessian.columns.outputs, hessian.columns.spread(np.abs(hessian.ridge))
    shares = np.full(outputs, 1 / outputs)
    return hessian.own_weights.dot(shares), ridge.dot(shares)


def on_tables(inverse: Operator, hessian: LinearHessian) -> Operator:
    spread = hessian.columns.spread
    return lambda residual: inverse(spread(residual)).ravel()


def positive(diagonal: Array) -> Array:
    """A variable with no curvature has no gradient either, so any positive entry will do."""
    return np.where(diagonal > TINY, diagonal, 1.0)


def factorised(matrix: Array, ridge: Array | float, workspace: Workspace) -> Operator:
    """The inverse of a semidefinite matrix plus a ridge, nudged until it is definite."""
    diagonal = positive(matrix.diagonal() + ridge)
    for jitter in JITTERS:
        if inverse := Dense(matrix).inverse(ridge + jitter * diagonal, workspace):
            return inverse
    raise NumericalError("The Hessian is not finite.")


def with_intercept(centred_inverse: Operator, mean: Array, mass: float) -> Operator:
    """Eliminating the intercept leaves the Hessian of the centred columns."""

    def inverse(residual: Array) -> Array:
        table, means = np.empty_like(residual), mean.astype(residual.dtype, copy=False)
        np.subtract(residual[:-1], means[:, None].dot(residual[-1:]), out=table[:-1])
        table[:-1] = centred_inverse(table[:-1])
        table[-1] = residual[-1] / mass - means @ table[:-1]
        return table

    return inverse
