"""From a subsolver to the point that an iteration tries, and that trial's rho."""

from typing import NamedTuple

import numpy as np

from solver.algorithm.state import State
from solver.algorithm.subsolvers import ActiveSet, Exact
from solver.algorithm.update import decrease
from solver.arrays import ALL, TINY, Block
from solver.problem import Point, Step, Subsolver

LARGEST_SIGMA = 1e300


class Trials(NamedTuple):
    tuned: bool
    """Whether the preset is `auto`."""
    bends: bool
    """Whether a factorised step of all variables may be bent along a valley."""
    least_rho: float

    def next(self, state: State, block: Block, subsolver: Subsolver) -> tuple[Step, Point]:
        """The step s, and x + s."""
        step, trial = self._bent(state, block, subsolver)
        if type(subsolver) is not ActiveSet:
            return step, trial
        # Many a function ends on its bound, as x log x does. The step then stops short of it.
        undefined = np.isnan(decrease(state.point, trial, block, step.vector))
        if undefined and (shorter := subsolver.short_of_bounds(trial.x[block])):
            step = self._plain(state, shorter)
            trial = state.point.moved(block, step.vector)
        return step, trial

    def rho(self, point: Point, trial: Point, block: Block, step: Step) -> float:
        if not step.predicted_decrease > 0:
            return np.nan
        noise = point.value_noise if self.tuned else 0.0
        return decrease(point, trial, block, step.vector, noise) / step.predicted_decrease

    def _plain(self, state: State, subsolver: Subsolver) -> Step:
        """Under `auto` the cubic term is sigma |s|^3 / sqrt(unit), where |s|^2 is in f's units."""
        if not self.tuned:
            return subsolver.step(state.sigma)
        weight = state.point.unit() ** -0.5
        step = subsolver.step(min(max(weight * state.sigma, TINY), LARGEST_SIGMA))
        return step._replace(length=step.length * np.cbrt(weight))

    def _bent(self, state: State, block: Block, subsolver: Subsolver) -> tuple[Step, Point]:
        point, step = state.point, self._plain(state, subsolver)
        if not (self.bends and block is ALL and isinstance(subsolver, Exact | ActiveSet)):
            return step, step.trial or point.moved(block, step.vector)
        # After a rejection the step starts out plain, as the proof of convergence needs.
        if valley := subsolver.valley() if state.successes_in_a_row else None:
            step = valley.bent(step, point)
        trial = point.moved(ALL, step.vector)
        lacking = self.least_rho - self.rho(point, trial, ALL, step)
        if lacking > 0 and (valley := valley or subsolver.valley()):
            vector = valley.across(step, point, trial, lacking * step.predicted_decrease)
            if vector is not None and (second := point.moved(ALL, vector)).value < trial.value:
                return step._replace(vector=vector), second
        return step, trial
