"""Lines 4 to 7 of Algorithm 1: the cubic Newton update of one block."""

from typing import Any

import numpy as np

from solver.arrays import ALL, Block
from solver.options import Options
from solver.problem import Hessian, Point
from solver.state import State
from solver.subsolvers import BarzilaiBorwein, CubicModel, Exact, Krylov, Step, Subsolver
from solver.subsolvers.saddle import SaddleEscape
from solver.update import Update, decrease, lost_in_round_off
from solver.workspace import Workspace

_SUBSOLVERS = {"barzilai_borwein": BarzilaiBorwein, "exact": Exact, "krylov": Krylov}
_LARGEST_SIGMA = 1e300


class CubicNewton:
    def __init__(self, options: Options, tolerance: float, workspace: Workspace) -> None:
        self._options: Any = options
        self._tuned = options.preset == "auto"
        self._tolerance, self._workspace = tolerance, workspace
        self._kept: tuple[Point, Subsolver] | None = None

    def update(self, state: State, block: Block) -> Update:
        point = state.point
        step = self._subsolver(state, block).step(state.sigma)
        trial = point.moved(block, step.vector)
        predicted = step.predicted_decrease
        rho = decrease(point, trial, block, step.vector) / predicted if predicted > 0 else np.nan
        accepted = rho >= self._options.eta1
        sigma = self._next_sigma(state.sigma, rho, step)
        negligible = not predicted > 0 or lost_in_round_off(predicted, point.value)
        return Update(trial if accepted else point, sigma, rho, negligible)

    def finds_way_down(self, point: Point) -> bool:
        """Whether `point` is a saddle. If so, the next update of all variables leaves it."""
        if not (self._kept and self._kept[0] is point and isinstance(self._kept[1], SaddleEscape)):
            escape = SaddleEscape(self._model(point, ALL, point.hessian(ALL), np.inf))
            if not escape.possible:
                return False
            self._kept = point, escape
        return True

    def _subsolver(self, state: State, block: Block) -> Subsolver:
        """After a rejected step on all variables, only sigma is new and the old one serves."""
        point = state.point
        if block is ALL and self._kept and self._kept[0] is point:
            return self._kept[1]
        self._kept = None
        hessian = point.model(block) if self._tuned else point.hessian(block)
        model = self._model(point, block, hessian, self._forcing(state))
        by_cost = Exact if hessian.cheap_to_form else Krylov
        subsolver: Subsolver = _SUBSOLVERS.get(self._options.subsolver, by_cost)(model)
        if block is ALL:
            self._kept = point, subsolver
        return subsolver

    def _model(self, point: Point, block: Block, hessian: Hessian, forcing: float) -> CubicModel:
        tau, beta = self._options.tau, self._options.beta
        gradient = point.gradient(block)
        return CubicModel(gradient, hessian, self._workspace, tau, beta, self._tuned, forcing)

    def _forcing(self, state: State) -> float:
        """Solve loosely while far away, and at the end no better than the tolerance needs."""
        if not self._tuned:
            return np.inf
        gradient_norm = np.float64(state.gradient_norm)
        superlinear = min(0.2, (gradient_norm / state.first_gradient_norm) ** 0.4)
        return max(superlinear, min(0.2, 0.3 * self._tolerance / gradient_norm), 1e-4)

    def _next_sigma(self, sigma: float, rho: float, step: Step) -> float:
        """Line 7. The paper's runs take the low end of each interval; `auto` fits a value."""
        o = self._options
        if rho >= o.eta2:
            low, high = max(o.sigma_min, o.gamma1 * sigma), sigma
        elif rho >= o.eta1:
            low, high = sigma, o.gamma2 * sigma
        else:
            low, high = o.gamma2 * sigma, o.gamma3 * sigma
        fitted = _fitted_sigma(rho, step) if self._tuned else low
        return min(fitted if fitted > low else low, high, _LARGEST_SIGMA)


def _fitted_sigma(rho: float, step: Step) -> float:
    """The sigma at which the model would have predicted f(x + s) (Gould, Porcelli, Toint, 2012).

    A wild trial value would make it huge, so it may at most cut the same step to a quarter.
    """
    cube = step.length**3
    matching = 6 * (1 - rho) * step.predicted_decrease / cube
    quartering = 32 * (-step.slope - step.curvature / 4) / cube
    return np.fmin(matching, quartering)
