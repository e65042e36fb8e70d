"""Any smooth function, given as callables."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from solver.arrays import ALL, Array, Block
from solver.errors import NumericalError
from solver.general.hessian import BlockHessian
from solver.options import Options
from solver.outcome import Termination
from solver.problem import Hessian, Point, Saved
from solver.scaling import RelativeScale
from solver.workspace import Workspace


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
        return self._block_of(self._hessian, block)

    def model(self, block: Block) -> Hessian:
        if self.problem.model is None:
            return self.hessian(block)
        return self._block_of(self.problem.model(self.x), block)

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

    def _block_of(self, whole: Any, block: Block) -> Hessian:
        return BlockHessian(whole, len(self.x), block, self.workspace, self._scale)

    def _scale(self) -> Array:
        return self.problem.scale(self.x) if self.problem.scale else np.ones(len(self.x))
