"""Any smooth function, given as callables."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from solver.arrays import Array
from solver.errors import NumericalError
from solver.general import edges
from solver.general.point import Functions, GeneralPoint
from solver.general.trail import Trail
from solver.nonsmooth import Bounds, NonSmooth
from solver.options import Options
from solver.outcome import Termination
from solver.problem import Point, Saved
from solver.workspace import Workspace

_MOST_NAMED = 5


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
        The default comes from the Hessian, and makes the units of x and f irrelevant.
    model : callable, optional
        As `hessian`. Under `auto`, it takes the Hessian's place in the cubic model.
    bounds : (low, high), optional
        Each a number, or an array like x. An open end is infinite, and equal ends fix a variable.
        No callable is called outside them. What is not finite on a bound, like the slope of
        sqrt(x) at 0, is taken from just inside it.

    Examples
    --------
    >>> from scipy.optimize import rosen, rosen_der, rosen_hess
    >>> from solver import SmoothProblem, solve
    >>> solve(SmoothProblem(2, rosen, rosen_der, rosen_hess), start=[-1.2, 1]).x.round(4)
    array([1., 1.])
    >>> solve(SmoothProblem(2, rosen, rosen_der, rosen_hess, bounds=(0, 0.5))).x.round(4)
    array([0.5 , 0.25])
    """

    size: int
    value: Callable[[Array], float]
    gradient: Callable[[Array], Array]
    hessian: Callable[[Array], Any]
    scale: Callable[[Array], Array] | None = None
    model: Callable[[Array], Any] | None = None
    bounds: Bounds | None = None

    quadratic = False
    general = True

    def point(self, x: Array, options: Options, workspace: Workspace, saved: Saved) -> Point:
        trail = Trail.restored(saved)
        if (box := self._box) is None:
            return self._point(x, workspace, trail)
        point = self._point(box.inside(x), workspace, trail)
        if np.isfinite(point.value) and point.differentiable():
            return point
        return self._point(edges.stepped_inside(box, point.x, edges.CLEAR), workspace, trail)

    def _point(self, x: Array, workspace: Workspace, trail: Trail | None) -> GeneralPoint:
        return GeneralPoint(self._functions, workspace, x, trail)

    @cached_property
    def _box(self) -> NonSmooth | None:
        return NonSmooth.of(self.size, self.bounds)

    @property
    def _functions(self) -> Functions:
        functions = Functions(self.value, self.gradient, self.hessian, self.scale, self.model)
        return functions if self._box is None else functions.within(self._box)

    def overflow(self) -> NumericalError:
        return NumericalError(
            "The objective or one of its derivatives is not finite at the start; start elsewhere."
        )

    def warnings(self, point: Point, termination: Termination) -> list[str]:
        return [*self._undefined_warnings(point.x), *self._flat_warnings(point, termination)]

    def _undefined_warnings(self, x: Array) -> list[str]:
        if (box := self._box) is None or not (edge := edges.on_bounds(box, x)).any():
            return []
        if not np.isnan(edges.attempt(self.value, box, x)):
            return []
        return [
            f"The objective is not defined with {self._listed(np.flatnonzero(edge))} exactly on a "
            "bound, so its value is taken from just inside. Check that it has a limit there."
        ]

    def _flat_warnings(self, point: Point, termination: Termination) -> list[str]:
        if termination != "converged" or not isinstance(point, GeneralPoint):
            return []
        if not len(point.unsettled):
            return []
        return [
            f"The objective has stopped falling, but is so flat here that "
            f"{self._listed(point.unsettled)} may be far from final, or running "
            "away. Set the tolerance to 0 to go on."
        ]

    def _listed(self, variables: Array) -> str:
        names = self._names()
        return ", ".join(names[index] for index in variables[:_MOST_NAMED])

    def _names(self) -> list[str]:
        return [f"x[{index}]" for index in range(self.size)]
