"""Lines 4 to 7 of Algorithm 1: the cubic Newton update of one block."""

import numpy as np

from solver.algorithm.constants import Constants
from solver.algorithm.state import State
from solver.algorithm.subsolvers.choice import Subsolvers
from solver.algorithm.trials import LARGEST_SIGMA, Trials
from solver.algorithm.update import Update, lost_in_round_off
from solver.arrays import Block
from solver.options import Options
from solver.problem import Point, Step
from solver.workspace import Workspace


class CubicNewton:
    def __init__(self, options: Options, workspace: Workspace) -> None:
        self._constants, self._tuned = Constants.of(options), options.preset == "auto"
        self._subsolvers = Subsolvers(options, workspace)
        self._trials = Trials(self._tuned, self._subsolvers.chooses_step, self._constants.eta1)

    def update(self, state: State, block: Block, aim: float) -> Update:
        point = state.point
        # Line 4: an approximate minimiser of the cubic model, plus the non-smooth term if any.
        subsolver = self._subsolvers.for_block(state, block, aim)
        step, trial = self._trials.next(state, block, subsolver)
        # Line 5: the actual decrease over the one that the quadratic model predicts.
        rho = self._trials.rho(point, trial, block, step)
        # Line 6: a trial that is not finite has a rho of NaN, and fails.
        next_point = trial if rho >= self._constants.eta1 else point
        if self._subsolvers.chooses_step and point.learns(trial, step, rho):
            self._subsolvers.forget()
        # Line 7.
        sigma = self._next_sigma(state, rho, step)
        more_to_gain = _confirmed(step, rho) or _searching(step, state, sigma)
        return Update(next_point, sigma, rho, more_to_gain)

    def finds_way_down(self, point: Point) -> bool:
        """Whether `point` is a saddle. If so, the next update of all variables leaves it."""
        return self._subsolvers.finds_way_down(point)

    def _next_sigma(self, state: State, rho: float, step: Step) -> float:
        """The paper's runs take the low end of each interval; `auto` fits a value."""
        c, sigma = self._constants, state.sigma
        if rho >= c.eta2:
            # Falling fast just after a rejection only brings on the next one.
            fall = max(c.gamma1, 0.7 ** (state.successes_in_a_row + 1)) if self._tuned else c.gamma1
            low, high = max(c.sigma_min, fall * sigma), sigma
        elif rho >= c.eta1:
            low, high = sigma, c.gamma2 * sigma
        else:
            low, high = c.gamma2 * sigma, c.gamma3 * sigma
        fitted = _fitted_sigma(rho, step) if self._tuned else low
        return min(fitted if fitted > low else low, high, LARGEST_SIGMA)


def _searching(step: Step, state: State, next_sigma: float) -> bool:
    """Sigma rises after a step that promised a real decrease, or falls after one it cut short.

    A fall just after a rise is no search, or sigma could swing to and fro for ever.
    """
    sigma, value = state.sigma, state.point.value
    if next_sigma > sigma:
        return step.predicted_decrease > 0 and not lost_in_round_off(step.predicted_decrease, value)
    return next_sigma < sigma and state.successes_in_a_row > 0 and step.curvature < -step.slope / 2


def _confirmed(step: Step, rho: float) -> bool:
    """Inexact steps lower the gradient unevenly, but round-off would not give a rho this exact."""
    return step.trial is not None and abs(rho - 1) < 1e-3


def _fitted_sigma(rho: float, step: Step) -> float:
    """The sigma at which the model would have predicted f(x + s) (Gould, Porcelli, Toint, 2012).

    A wild trial value would make it huge, so it may at most cut the same step to a quarter.
    """
    cube = step.length**3
    matching = 6 * (1 - rho) * step.predicted_decrease / cube
    quartering = 32 * (-step.slope - step.curvature / 4) / cube
    return np.fmin(matching, quartering)
