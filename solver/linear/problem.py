"""The mean loss of a linear prediction, plus a penalty on its coefficients."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from solver.algorithm.selection import is_greedy
from solver.arrays import Array
from solver.errors import NumericalError
from solver.linear.data_term import DataTerm
from solver.linear.design import Design
from solver.linear.losses import LeastSquares, Loss
from solver.linear.matrix import DataMatrix
from solver.linear.penalties import ElasticNet, Penalty, parts
from solver.linear.penalty_term import PenaltyTerm
from solver.linear.points import Points
from solver.linear.products import column_moments
from solver.linear.residual import ResidualPoint
from solver.nonsmooth import Bounds
from solver.options import Options
from solver.outcome import Termination
from solver.problem import Point, Saved
from solver.workspace import Workspace

_HUGE_COLUMN = 1e8


class LinearProblem:
    """The weighted mean of a loss of the prediction Ax + intercept, plus a penalty on x.

    Variables go column by column, with one for each class; the intercepts come last.

    Parameters
    ----------
    design : array, SciPy sparse matrix or Design, of shape (rows, columns)
        The matrix A.
    targets : array of shape (rows,)
        In the form that the loss takes.
    loss : Loss
        `LeastSquares`, `Huber`, `Logistic`, `Multinomial`, `Poisson`, or your own.
    penalty : Penalty, L1 or ElasticNet
        `L2`, `L1`, `ElasticNet` or `SmoothedLp`. `L2(0)` is none.
    intercept : bool, default True
        Whether to fit a constant term, which is never penalised.
    weights : array of shape (rows,), optional
        A weight of k counts as k rows.
    penalty_factors : array of shape (columns,), optional
        A factor on each column's penalty; 0 frees it. For the penalties named above.
    bounds : (low, high), optional
        Each is a number for all variables, the intercept included, or an array of shape (size,)
        such as `join` makes. An open end is infinite, and equal ends fix a variable.

    Attributes
    ----------
    size : int
        The number of variables.

    Examples
    --------
    >>> from solver import L2, LeastSquares, LinearProblem, solve
    >>> problem = LinearProblem([[0], [1], [2]], [1, 3, 5], LeastSquares(), L2(0))
    >>> coefficients, intercept = problem.split(solve(problem).x)
    >>> coefficients.round(4), round(intercept, 4)
    (array([2.]), 1.0)
    """

    general = False

    def __init__(
        self,
        design: Design | Any,
        targets: ArrayLike,
        loss: Loss,
        penalty: Penalty | ElasticNet,
        intercept: bool = True,
        weights: ArrayLike | None = None,
        *,
        penalty_factors: ArrayLike | None = None,
        bounds: Bounds | None = None,
    ) -> None:
        design = design if isinstance(design, Design) else Design(design)
        self.design = Design(_usable(design.matrix), *map(_floats, (design.scale, design.shift)))
        self.loss, self.penalty, self.intercept = loss, penalty, bool(intercept)
        rows, self._features = self.design.matrix.shape
        self.targets = _per_row(targets, rows, "targets")
        self.weights = _shares(
            np.ones(rows) if weights is None else _per_row(weights, rows, "weights")
        )
        self.size: int = (self._features + self.intercept) * loss.outputs
        self.quadratic = isinstance(loss, LeastSquares)
        self.penalty_factors = _factors(penalty_factors, self._features, penalty)
        self.bounds = bounds
        self.penalty_term()  # Refuses impossible bounds now.

    def penalty_term(self) -> PenaltyTerm:
        outputs, factors = self.loss.outputs, self.penalty_factors
        by_variable = None if factors is None else np.repeat(factors, outputs)
        penalised = self._features * outputs
        return PenaltyTerm(self.penalty, penalised, self.size, by_variable, self.bounds)

    def split(self, x: Array) -> tuple[Array, Any]:
        """Coefficients (n,) and an intercept, or for K classes (K, n) and (K,)."""
        table = np.asarray(x, dtype=float).reshape(-1, self.loss.outputs)
        coefficients = table[: self._features].T.copy()
        intercept = table[-1].copy() if self.intercept else np.zeros(self.loss.outputs)
        if self.loss.outputs == 1:
            return coefficients[0], float(intercept[0])
        return coefficients, intercept

    def join(self, coefficients: ArrayLike, intercept: ArrayLike) -> Array:
        """The variables for these coefficients and intercept: the inverse of `split`."""
        table = np.empty((self._features + self.intercept, self.loss.outputs))
        table[: self._features] = np.reshape(coefficients, (self.loss.outputs, self._features)).T
        table[self._features :] = intercept
        return table.ravel()

    def data(self, workspace: Workspace) -> DataMatrix:
        return DataMatrix(self.design, workspace, self.intercept)

    def point(self, x: Array, options: Options, workspace: Workspace, saved: Saved) -> Point:
        penalty = self.penalty_term()
        return self.points(penalty, options, workspace).at(x, penalty, saved)

    def points(self, penalty: PenaltyTerm, options: Options, workspace: Workspace) -> Points:
        # With no whole gradient to pay for, gathering a block from rows would be most of the cost.
        matrix = DataMatrix(
            self.design,
            workspace,
            self.intercept,
            keeps_columns=not is_greedy(options),
            precise=options.preset == "auto",
        )
        data = DataTerm(matrix, self.loss, self.targets, self.weights)
        return Points(data, penalty, options)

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
        term = point.term
        # Bounds that stop the coefficients from growing in proportion give a minimiser too.
        unbounded = (
            not term or np.isinf(np.where(point.x > 0, term.high, term.low)[point.x != 0]).all()
        )
        if unbounded and isinstance(point, ResidualPoint) and point.predictions.separate:
            if not self.penalty.strength:
                found.append(
                    "The classes are separable, so with lambda 0 no finite minimiser exists and "
                    "the size of the coefficients is arbitrary. Any lambda > 0 mends this."
                )
            elif self.penalty_factors is not None and not self.penalty_term().value(point.x):
                found.append(
                    "Columns with a penalty factor of 0 separate the classes, so no finite "
                    "minimiser exists and the size of their coefficients is arbitrary."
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
        arrays = matrix.data, matrix.indices, matrix.indptr
        if not (matrix.has_canonical_format and all(each.flags.c_contiguous for each in arrays)):
            matrix = matrix.copy()
            matrix.sum_duplicates()
        if matrix.indices.dtype != matrix.indptr.dtype:
            matrix.indices, matrix.indptr = matrix.indices.astype(int), matrix.indptr.astype(int)
    else:
        matrix = np.asarray(matrix, dtype=float)
    if matrix.ndim != 2 or 0 in matrix.shape:
        raise ValueError(f"The matrix needs rows and columns, but its shape is {matrix.shape}.")
    return matrix


def _floats(values: ArrayLike | None) -> Array | None:
    return None if values is None else np.asarray(values, dtype=float)


def _per_row(values: ArrayLike, rows: int, name: str) -> Array:
    array = np.asarray(values, dtype=float)
    if array.shape != (rows,) or not np.isfinite(array).all():
        raise ValueError(f"{name} must hold {rows} finite numbers, one for each row.")
    return array


def _factors(given: ArrayLike | None, columns: int, penalty: Penalty | ElasticNet) -> Array | None:
    if given is None:
        return None
    factors = np.asarray(given, dtype=float)
    if factors.shape != (columns,) or not ((factors >= 0) & (factors < np.inf)).all():
        raise ValueError(f"penalty_factors must hold {columns} finite numbers, none negative.")
    if not hasattr(parts(penalty)[0], "entries"):
        raise ValueError("penalty_factors need a penalty with `entries`, its value entry by entry.")
    return factors


def _shares(weights: Array) -> Array:
    if weights.min() < 0 or not weights.max() > 0:
        raise ValueError("weights must not be negative, and not all zero.")
    weights = weights / weights.max()
    return weights / weights.sum()
