"""The cheapest preconditioner: the columns' means, and the diagonal of what is left."""

from solver.arrays import Array
from solver.linear.matrix import DataMatrix
from solver.linear.products import Moments, column_moments
from solver.linear.tuning.inverses import positive, with_intercept
from solver.symmetric import Operator


class CentredDiagonal:
    """It undoes any shift and scale of the columns, and the one huge eigenvalue of a mean."""

    def __init__(self, matrix: DataMatrix) -> None:
        self._matrix = matrix
        self._moments: Moments | None = None

    def inverse(self, weights: Array, ridge: Array) -> Operator:
        matrix, mass = self._matrix, weights.sum()
        # A dense column meets every row, so new weights change its moments little.
        if self._moments is None or matrix.sparse:
            self._moments = column_moments(matrix, weights[:, None], exact_spread=True)
        mean = self._moments.mean[:, 0]
        spread = self._moments.spread[:, 0] * (mass / self._moments.mass[0])
        if matrix.sparse and matrix.width > matrix.height:
            # Along most directions only the ridge acts, so the diagonal overstates the curvature.
            spread /= 2
        if matrix.intercept:
            diagonal = positive(spread[:-1] + ridge[:-1])
            return with_intercept(lambda residual: residual / diagonal, mean[:-1], mass)
        diagonal = positive(spread + ridge + 1e-10 * mass * mean * mean)
        lifted = mean / diagonal
        gain = mass / (1 + mass * (mean @ lifted))
        return lambda residual: residual / diagonal - gain * (lifted @ residual) * lifted
