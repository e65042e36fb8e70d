"""Choose between the two models of curvature that a sum of squares has."""

import numpy as np

from solver.arrays import Array, Block

# Newton's model is used when it is within these multiples of Gauss-Newton's in every direction.
_LEAST_RATIO, _GREATEST_RATIO = 0.1, 3.0


def safer_curvature(hessian: Array, gauss_newton: Array, among: Block) -> Array:
    """The Hessian near a solution, for its fast convergence, and 2 J'J elsewhere.

    Far from the data the residuals' share of the Hessian is mostly noise: following its negative
    curvature makes the terms of a model merge or trade places. The two are compared `among` the
    parameters that can move.
    """
    try:
        np.linalg.cholesky((hessian - _LEAST_RATIO * gauss_newton)[among][:, among])
        np.linalg.cholesky((_GREATEST_RATIO * gauss_newton - hessian)[among][:, among])
    except np.linalg.LinAlgError:
        return gauss_newton
    return hessian if np.isfinite(hessian).all() else gauss_newton
