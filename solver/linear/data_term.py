"""The mean loss over the rows, as a function of the variables."""

import numpy as np

from solver.arrays import ALL, TINY, Array, Block
from solver.lazy import lazy
from solver.linear.blocks import BlockColumns
from solver.linear.columns import Columns
from solver.linear.hessian import LinearHessian
from solver.linear.losses import LeastSquares, Loss
from solver.linear.matrix import DataMatrix
from solver.linear.products import column_moments, weighted_gram

RowWeights = tuple[Array, Array | None]
"""The weights and the coupling of `LinearHessian`."""


class DataTerm:
    def __init__(self, matrix: DataMatrix, loss: Loss, targets: Array, weights: Array) -> None:
        self.blocks = BlockColumns(Columns(matrix, loss.outputs))
        self.loss, self.targets, self.weights = loss, targets[:, None], weights[:, None]
        self.quadratic = isinstance(loss, LeastSquares)
        self.left_out = np.flatnonzero(weights == 0)

    def at(self, x: Array) -> "Predictions":
        whole = self.blocks.whole
        if not x.any():
            return self.constant(0.0)
        if not self.sums_gradient:
            return Predictions(self, whole.times(x))
        residuals, gradient = whole.matrix.there_and_back(
            x[:, None], *self.fixed_weights, less=self.targets
        )
        predictions = Predictions(self, np.add(residuals, self.targets, out=residuals))
        predictions.whole_gradient = gradient[:, 0]
        return predictions

    @property
    def sums_gradient(self) -> bool:
        """Whether the pass that finds the residuals sums the gradient too."""
        return self.quadratic and not len(self.left_out) and self.blocks.whole.matrix.has_kernels(1)

    @lazy
    def best_constant(self) -> float:
        """The intercept of a model with no features; 0 if there is no intercept."""
        if not self.blocks.whole.matrix.intercept:
            return 0.0
        return float(self.loss.best_constant(self.targets[:, 0], self.weights[:, 0]))

    def constant(self, value: float) -> "Predictions":
        return Predictions(self, np.full((len(self.targets), self.loss.outputs), value))

    @lazy
    def unit(self) -> float:
        """What the features have to explain, in the units of the loss."""
        dispersion = self.constant(self.best_constant).dispersion
        return dispersion if 0 < dispersion < np.inf else 1.0

    @lazy
    def least_row_values(self) -> Array:
        return self.weights * self.loss.least(self.targets)

    @lazy
    def fixed_weights(self) -> RowWeights:
        """Those of least squares."""
        return 2 * self.weights, None

    @lazy
    def diagonal(self) -> Array:
        """The diagonal of the least-squares Hessian."""
        return column_moments(self.blocks.whole.matrix, 2 * self.weights).squares[:, 0]

    @lazy
    def gram(self) -> Array:
        """The least-squares Hessian, 2 A'A / m."""
        return weighted_gram(self.blocks.whole.matrix, np.sqrt(2 * self.weights))


class Predictions:
    """The data term where Ax is `eta`."""

    def __init__(self, data: DataTerm, eta: Array) -> None:
        self.data, self.eta = data, eta
        if len(data.left_out):
            # Nothing holds these rows in range, and zero times infinity would spoil every sum.
            eta = eta.copy()
            eta[data.left_out] = 0
        self._terms = data.loss.terms(eta, data.targets)
        self.value: float = np.vdot(data.weights, self._terms.value)  # type: ignore[assignment]

    @property
    def dispersion(self) -> float:
        """Twice the loss that a residual of typical size causes: near 1 for a likelihood."""
        slope, data = self._terms.slope, self.data
        pulls = data.weights * np.abs(slope)
        ratio = np.vdot(pulls, np.abs(slope)) / max(self.row_curvatures.sum(), TINY)
        # Where the loss is all but straight that is absurd, and its slope says more.
        return min(ratio, 10 * np.vdot(pulls, np.abs(self.eta) + np.abs(data.targets)))

    @property
    def row_curvatures(self) -> Array:
        terms = self._terms
        own = terms.curvature if terms.coupling is None else terms.curvature - terms.coupling**2
        return self.data.weights * np.maximum(own, 0)

    @property
    def separate(self) -> bool:
        """Whether they put every row that counts in its class."""
        counted = self.data.weights[:, 0] > 0
        return self.data.loss.separates(self.eta[counted], self.data.targets[counted])

    def shifted(self, image: Array) -> "Predictions":
        return Predictions(self.data, self.eta + image)

    def towards(self, end: "Predictions", multiple: float) -> "Predictions":
        there = self.shifted(multiple * (end.eta - self.eta))
        if self.data.sums_gradient:
            first = self.whole_gradient
            there.whole_gradient = first + multiple * (end.whole_gradient - first)
        return there

    def gradient(self, block: Block = ALL) -> Array:
        return self.data.blocks.of(block).transposed_times(self.row_slopes)

    @property
    def row_values(self) -> Array:
        return self.data.weights * self._terms.value

    @lazy
    def row_slopes(self) -> Array:
        return self.data.weights * self._terms.slope

    @lazy
    def whole_gradient(self) -> Array:
        return self.gradient()

    @lazy
    def row_weights(self) -> RowWeights:
        if self.data.quadratic:
            return self.data.fixed_weights
        weights, coupling = self.data.weights, self._terms.coupling
        coupling = None if coupling is None else np.multiply(np.sqrt(weights), coupling, order="C")
        return np.multiply(weights, self._terms.curvature, order="C"), coupling

    def hessian(self, block: Block, ridge: Array) -> LinearHessian:
        return LinearHessian(self.data.blocks.of(block), *self.row_weights, ridge)
