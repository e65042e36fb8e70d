"""For few rows: the inverse of the Hessian from a matrix of rows by rows (Woodbury's identity)."""

import numpy as np

from solver.arrays import Array
from solver.linear.design import Design
from solver.linear.matrix import DataMatrix
from solver.linear.products import column_moments, row_kernel
from solver.linear.tuning.inverses import factorised, positive, with_intercept
from solver.symmetric import Operator

# The identity divides by the ridge, and cancels away the digits of one much smaller than this.
_SMALLEST_RIDGE = 1e-10


class RowSpace:
    """The kernel A D^-1 A' holds no weights, so it serves for as long as the ridge D does."""

    def __init__(self, matrix: DataMatrix) -> None:
        self._intercept = matrix.intercept
        design = Design(matrix.stored, matrix.scale, matrix.shift)
        self._features = DataMatrix(design, matrix.workspace)
        self._floor: Array | None = None
        self._ridge, self._kernel = np.empty(0), np.empty((0, 0))

    def inverse(self, weights: Array, ridge: Array) -> Operator:
        features, mass = self._features, weights.sum()
        if self._floor is None:
            squares = column_moments(features, weights[:, None]).squares[:, 0]
            self._floor = _SMALLEST_RIDGE * positive(squares)
        wanted = np.maximum(ridge[: features.width], self._floor)
        if not np.array_equal(wanted, self._ridge):
            # Along a path, only the ridge's size changes.
            ratios = self._ridge / wanted if len(self._ridge) else np.array([0, np.inf])
            alike = np.ptp(ratios) <= 1e-14 * ratios[0]
            self._kernel = self._kernel * ratios[0] if alike else row_kernel(features, 1 / wanted)
            self._ridge = wanted
        kernel, ridge, roots = self._kernel, self._ridge, np.sqrt(weights)
        shares = weights / mass if self._intercept else np.zeros_like(weights)
        offset = kernel @ shares
        offset -= offset @ shares / 2
        kernel = kernel - offset
        kernel -= offset[:, None]
        kernel *= roots
        kernel *= roots[:, None]
        small = factorised(kernel, 1.0, features.workspace)

        def inverse(residual: Array) -> Array:
            scores = features.times(residual / ridge[:, None])
            duals = roots[:, None] * small(roots[:, None] * (scores - shares @ scores))
            duals -= shares[:, None] * duals.sum(axis=0)
            return (residual - features.transposed_times(duals)) / ridge[:, None]

        if not self._intercept:
            return inverse
        return with_intercept(inverse, features.transposed_times(shares[:, None])[:, 0], mass)
