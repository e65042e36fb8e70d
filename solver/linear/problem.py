"""The mean loss of a linear prediction, plus a penalty on its coefficients."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from solver.arrays import Array
from solver.errors import NumericalError
from solver.linear.context import Context
from solver.linear.design import Design
from solver.linear.gram import GramPoint, wants_gram
from solver.linear.losses import LeastSquares, Loss
from solver.linear.matrix import DataMatrix
from solver.linear.penalties import Penalty
from solver.linear.products import column_moments
from solver.linear.residual import ResidualPoint
from solver.options import Options
from solver.outcome import Termination
from solver.problem import Point, Saved
from solver.workspace import Workspace

_HUGE_COLUMN = 1e8


class LinearProblem:
    """Variables go column by column, with one for each class; the intercepts come last."""

    general = False

    def __init__(
        self,
        design: Design | Any,
        targets: ArrayLike,
        loss: Loss,
        penalty: Penalty,
        intercept: bool = True,
        weights: ArrayLike | None = None,
    ) -> None:
        design = design if isinstance(design, Design) else Design(design)
        self.design = Design(_usable(design.matrix), design.scale, design.shift)
        self.loss, self.penalty, self.intercept = loss, penalty, bool(intercept)
        rows, self._features = self.design.matrix.shape
        self.targets = _per_row(targets, rows, "targets")
        self.weights = _shares(
            np.ones(rows) if weights is None else _per_row(weights, rows, "weights")
        )
        self.size: int = (self._features + self.intercept) * loss.outputs
        self.quadratic = isinstance(loss, LeastSquares)

    def split(self, x: Array) -> tuple[Array, Any]:
        """Coefficients (n,) and an intercept, or for K classes (K, n) and (K,)."""
        table = np.asarray(x, dtype=float).reshape(-1, self.loss.outputs)
        coefficients = table[: self._features].T.copy()
        intercept = table[-1].copy() if self.intercept else np.zeros(self.loss.outputs)
        if self.loss.outputs == 1:
            return coefficients[0], float(intercept[0])
        return coefficients, intercept

    def join(self, coefficients: ArrayLike, intercept: ArrayLike) -> Array:
        table = np.empty((self._features + self.intercept, self.loss.outputs))
        table[: self._features] = np.reshape(coefficients, (self.loss.outputs, self._features)).T
        table[self._features :] = intercept
        return table.ravel()

    def data(self, workspace: Workspace) -> DataMatrix:
        return DataMatrix(self.design, workspace, self.intercept)

    def point(self, x: Array, options: Options, workspace: Workspace, saved: Saved) -> Point:
        context = Context(self, options, workspace)
        gram = self.quadratic and wants_gram(options, self.size, self.design.matrix.size)
        kind = GramPoint if gram else ResidualPoint
        return kind.restored(context, x, saved) if saved else kind.fresh(context, x)

    def overflow(self) -> NumericalError:
        column, size = self._largest_column()
        if size < 1e50:
            return NumericalError(
                "The objective overflows at the start. Scale the target, lower lambda, "
                "or start nearer to zero."
            )
        return NumericalError(
            "A column holds values too large to square in float64. Scale the data.", column
        )

    def warnings(self, point: Point, termination: Termination) -> list[str]:
        found = []
        if not self.penalty.strength and isinstance(point, ResidualPoint):
            counted = self.weights > 0
            if self.loss.separates(point.eta[counted], self.targets[counted, None]):
                found.append(
                    "The classes are separable, so with lambda 0 no finite minimiser exists and "
                    "the size of the coefficients is arbitrary. Any lambda > 0 mends this."
                )
        if termination == "stalled":
            column, size = self._largest_column()
            if size > _HUGE_COLUMN:
                found.append(
                    f"Feature column {column + 1} (counting from 1) has values near {size:.0e}, "
                    "which limits how small the gradient can get. Scale the data."
                )
        return found

    def _largest_column(self) -> tuple[int, float]:
        """The column with the largest root mean square, and that figure."""
        squares = column_moments(self.data(Workspace()), self.weights[:, None]).squares[:, 0]
        squares[np.isnan(squares)] = np.inf
        return int(squares.argmax()), float(np.sqrt(squares.max()))


def _usable(matrix: Any) -> Any:
    """The same entries as a float64 array or a CSR array, copied only if they are neither."""
    if sparse.issparse(matrix):
        matrix = sparse.csr_array(matrix, dtype=float)
        if not matrix.has_canonical_format:
            matrix = matrix.copy()
            matrix.sum_duplicates()
    else:
        matrix = np.asarray(matrix, dtype=float)
    if matrix.ndim != 2 or 0 in matrix.shape:
        raise ValueError(f"The matrix needs rows and columns, but its shape is {matrix.shape}.")
    return matrix


def _per_row(values: ArrayLike, rows: int, name: str) -> Array:
    array = np.asarray(values, dtype=float)
    if array.shape != (rows,) or not np.isfinite(array).all():
        raise ValueError(f"{name} must hold {rows} finite numbers, one for each row.")
    return array


def _shares(weights: Array) -> Array:
    if weights.min() < 0 or not weights.max() > 0:
        raise ValueError("weights must not be negative, and not all zero.")
    weights = weights / weights.max()
    return weights / weights.sum()
