"""Any smooth function, given as callables."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from solver.arrays import Array
from solver.errors import NumericalError
from solver.general.point import Functions, GeneralPoint
from solver.general.trail import Trail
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
        return GeneralPoint(self._functions, workspace, x, Trail.restored(saved))

    @property
    def _functions(self) -> Functions:
        return Functions(self.value, self.gradient, self.hessian, self.scale, self.model)

    def overflow(self) -> NumericalError:
        return NumericalError(
            "The objective or one of its derivatives is not finite at the start; start elsewhere."
        )

    def warnings(self, point: Point, termination: Termination) -> list[str]:
        if termination != "converged" or not isinstance(point, GeneralPoint):
            return []
        if not len(unsettled := point.unsettled[:_MOST_NAMED].tolist()):
            return []
        names = self._names()
        return [
            f"The objective has stopped falling, but is so flat here that "
            f"{', '.join(names[index] for index in unsettled)} may be far from final, or running "
            "away. Set the tolerance to 0 to go on."
        ]

    def _names(self) -> list[str]:
        return [f"x[{index}]" for index in range(self.size)]
