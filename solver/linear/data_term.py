"""The mean loss over the rows, as a function of the variables."""

from functools import cached_property

import numpy as np

from solver.arrays import ALL, Array, Block
from solver.linear.blocks import BlockColumns
from solver.linear.columns import Columns
from solver.linear.hessian import LinearHessian
from solver.linear.losses import LeastSquares, Loss
from solver.linear.matrix import DataMatrix
from solver.linear.products import column_moments, weighted_gram


class DataTerm:
    def __init__(self, matrix: DataMatrix, loss: Loss, targets: Array, weights: Array) -> None:
        self.columns = BlockColumns(Columns(matrix, loss.outputs))
        self.loss, self.targets, self.weights = loss, targets[:, None], weights[:, None]
        self.quadratic = isinstance(loss, LeastSquares)

    def at(self, x: Array) -> "Predictions":
        whole = self.columns.whole
        eta = whole.times(x) if x.any() else np.zeros((whole.matrix.height, whole.outputs))
        return Predictions(self, eta)

    @cached_property
    def diagonal(self) -> Array:
        """The diagonal of the least-squares Hessian."""
        return column_moments(self.columns.whole.matrix, 2 * self.weights).squares[:, 0]

    @cached_property
    def gram(self) -> Array:
        """The least-squares Hessian, 2 A'A / m."""
        return weighted_gram(self.columns.whole.matrix, np.sqrt(2 * self.weights))


class Predictions:
    """The data term where Ax is `eta`."""

    def __init__(self, data: DataTerm, eta: Array) -> None:
        self.data, self.eta = data, eta
        self._terms = data.loss.terms(eta, data.targets)
        self.value = np.vdot(data.weights, self._terms.value)

    def shifted(self, image: Array) -> "Predictions":
        return Predictions(self.data, self.eta + image)

    def gradient(self, block: Block = ALL) -> Array:
        return self.data.columns.of(block).transposed_times(self.data.weights * self._terms.slope)

    def hessian(self, block: Block, ridge: Array) -> LinearHessian:
        data, coupling = self.data, self._terms.coupling
        if coupling is not None:
            coupling = np.sqrt(data.weights) * coupling
        weights = data.weights * self._terms.curvature
        return LinearHessian(data.columns.of(block), weights, coupling, ridge)
