"""The cheapest preconditioner: the columns' means, and the diagonal of what is left."""

from solver.arrays import Array
from solver.linear.matrix import DataMatrix
from solver.linear.products import Moments, column_moments
from solver.linear.tuning.inverses import positive, with_intercept
from solver.symmetric import Operator

# With more columns than rows only the ridge acts along most directions, whatever the diagonal says.
_SHARE_IF_WIDE = 1 / 8


class KeptMoments:
    """A dense column meets every row, so new weights change its moments little."""

    def __init__(self, matrix: DataMatrix) -> None:
        self._matrix = matrix
        self._last: Moments | None = None

    def under(self, weights: Array) -> Moments:
        if self._last is None or self._matrix.sparse:
            self._last = column_moments(self._matrix, weights[:, None], exact_spread=True)
        growth = weights.sum() / self._last.mass
        return Moments(growth * self._last.mass, self._last.mean, growth * self._last.spread)


class CentredDiagonal:
    """It undoes any shift and scale of the columns, and the one huge eigenvalue of a mean."""

    def __init__(self, matrix: DataMatrix) -> None:
        self._matrix, self._moments = matrix, KeptMoments(matrix)

    def inverse(self, weights: Array, ridge: Array) -> Operator:
        mass, mean, diagonal = self.parts(weights, ridge)
        if self._matrix.intercept:
            return with_intercept(lambda residual: residual / diagonal[:-1, None], mean[:-1], mass)
        lifted = (mean / diagonal)[:, None]
        gain = mass / (1 + mass * (mean @ lifted))
        return lambda residual: residual / diagonal[:, None] - gain * (lifted.T @ residual) * lifted

    def parts(self, weights: Array, ridge: Array) -> tuple[float, Array, Array]:
        """The Hessian is near mass mean mean' plus this diagonal."""
        matrix, moments = self._matrix, self._moments.under(weights)
        mass, mean, spread = moments.mass[0], moments.mean[:, 0], moments.spread[:, 0]
        if matrix.sparse and matrix.width > matrix.height:
            spread *= _SHARE_IF_WIDE
        floor = 0 if matrix.intercept else 1e-10 * mass * mean * mean
        return mass, mean, positive(spread + ridge + floor)
