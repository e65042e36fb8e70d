"""Any smooth function, given as callables."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from solver.arrays import ALL, Array, Block
from solver.errors import NumericalError
from solver.options import Options
from solver.outcome import Termination
from solver.problem import Hessian, Point, Saved
from solver.scaling import RelativeScale
from solver.symmetric import Banded, Symmetric
from solver.workspace import Workspace

# Up to these sizes a factorisation is cheaper than a Krylov solve of unknown length.
_LARGEST_FACTORISED = 500
_LARGEST_FORMED_BY_PRODUCTS = 50


@dataclass(frozen=True)
class SmoothProblem:
    """Any smooth function, given as callables.

    Outside the function's domain a callable returns NaN or infinity, and the step is rejected.

    Parameters
    ----------
    size : int
        The number of variables.
    value, gradient : callable
        From x to a number, and to an array like x.
    hessian : callable
        From x to a dense, sparse or `Banded` matrix, or to a function v -> Hv such as a
        LinearOperator.
    scale : callable, optional
        From x to positive numbers. Under `auto`, a step s from x has the length |scale(x) * s|.
    model : callable, optional
        As `hessian`. Under `auto`, it takes the Hessian's place in the cubic model.

    Examples
    --------
    >>> from scipy.optimize import rosen, rosen_der, rosen_hess
    >>> from solver import SmoothProblem, solve
    >>> solve(SmoothProblem(2, rosen, rosen_der, rosen_hess), start=[-1.2, 1]).x.round(4)
    array([1., 1.])
    """

    size: int
    value: Callable[[Array], float]
    gradient: Callable[[Array], Array]
    hessian: Callable[[Array], Any]
    scale: Callable[[Array], Array] | None = None
    model: Callable[[Array], Any] | None = None

    quadratic = False
    general = True

    def point(self, x: Array, options: Options, workspace: Workspace, saved: Saved) -> Point:
        return _SmoothPoint(self, workspace, x)

    def overflow(self) -> NumericalError:
        return NumericalError(
            "The objective or one of its derivatives is not finite at the start; start elsewhere."
        )

    def warnings(self, point: Point, termination: Termination) -> list[str]:
        return []


class _SmoothPoint(Point):
    def __init__(self, problem: SmoothProblem, workspace: Workspace, x: Array) -> None:
        self.problem, self.workspace, self.x = problem, workspace, x
        self.value = float(problem.value(x)) if np.isfinite(x).all() else np.nan

    def gradient(self, block: Block = ALL) -> Array:
        return self._gradient[block]

    def hessian(self, block: Block) -> Hessian:
        return _BlockHessian(self, self._hessian, block)

    def model(self, block: Block) -> Hessian:
        if self.problem.model is None:
            return self.hessian(block)
        return _BlockHessian(self, self.problem.model(self.x), block)

    def settled(self) -> bool:
        if not isinstance(scale := self.problem.scale, RelativeScale):
            return True
        hessian = self.hessian(ALL)
        return not hessian.cheap_to_form or scale.is_settled(
            self.x, self._gradient, hessian.dense()
        )

    def moved(self, block: Block, step: Array) -> Point:
        x = self.x.copy()
        x[block] += step
        return _SmoothPoint(self.problem, self.workspace, x)

    def differentiable(self) -> bool:
        return bool(np.isfinite(self._gradient).all())

    @cached_property
    def _gradient(self) -> Array:
        return np.array(self.problem.gradient(self.x), dtype=float)

    @cached_property
    def _hessian(self) -> Any:
        return self.problem.hessian(self.x)


class _BlockHessian(Hessian):
    def __init__(self, point: _SmoothPoint, whole: Any, block: Block) -> None:
        self._point, self._whole, self._block = point, whole, block
        self.size = len(point.x[block])
        self._banded = isinstance(whole, Banded) and block is ALL
        largest = _LARGEST_FORMED_BY_PRODUCTS if callable(whole) else _LARGEST_FACTORISED
        self.cheap_to_form = self.size <= largest or self._banded

    def dot(self, vector: Array) -> Array:
        self._point.workspace.poll()
        padded = np.zeros(len(self._point.x))
        padded[self._block] = vector
        product = self._whole(padded) if callable(self._whole) else self._whole.dot(padded)
        return np.array(product, dtype=float)[self._block]

    def dense(self) -> Array:
        if callable(self._whole):
            return np.array([self._column(index) for index in range(self.size)])
        if isinstance(self._whole, Banded):
            return self._whole.submatrix(np.arange(len(self._point.x))[self._block])
        if sparse.issparse(self._whole):
            return self._whole.tocsr()[self._block][:, self._block].toarray().astype(float)
        return np.asarray(self._whole, dtype=float)[self._block][:, self._block]

    def formed(self) -> Symmetric:
        return self._whole if self._banded else super().formed()

    def diagonal(self) -> Array:
        if callable(self._whole):
            return np.array([self._column(index)[index] for index in range(self.size)])
        return self._whole.diagonal()[self._block]

    def scale(self) -> Array:
        scale = self._point.problem.scale
        return super().scale() if scale is None else scale(self._point.x)[self._block]

    def _column(self, index: int) -> Array:
        return self.dot(np.eye(1, self.size, index)[0])
