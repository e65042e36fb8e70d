"""Line 2 of Algorithm 1 in floating point: when a run ends, and under what name."""

import numpy as np

from solver.algorithm.answer import AnswerCheck, checks_newton_step
from solver.algorithm.cubic_newton import CubicNewton
from solver.algorithm.selection import Selector
from solver.algorithm.state import Progress, State
from solver.arrays import EPSILON, Array
from solver.options import Options, Stop
from solver.outcome import Termination
from solver.problem import Point

_IDLE_SWEEPS = 8
_PLUNGE = 1e30
_OUT_OF_RANGE = 1e60
_RUNAWAY_ITERATIONS = 200


class Stopping:
    """Under `auto` a small gradient is not enough.

    A general function leaves its saddles, and at the default tolerance `AnswerCheck` must agree.
    """

    def __init__(
        self,
        stop: Stop,
        options: Options,
        select: Selector,
        newton: CubicNewton | None,
        *,
        general: bool,
    ) -> None:
        self._stop, self._select, self._general = stop, select, general
        self._second_order = newton if general and options.preset == "auto" else None
        self._check = None
        if checks_newton_step(options, stop):
            self._check = AnswerCheck(select, newton=newton is not None, general=general)

    @property
    def aim(self) -> float:
        """The gradient norm at which the run expects to end."""
        return self._check.aim if self._check else self._stop.gradient_norm

    def note(self, before: State, state: State) -> bool:
        """Take in an iteration. True if it may be the last, and so must be rid of round-off."""
        if self._check is None:
            return state.gradient_norm <= self._stop.gradient_norm
        return self._check.note(before, state)

    def termination(self, state: State) -> Termination | None:
        if self._general and _unbounded(state):
            return "unbounded"
        if self._stationary(state) and not self.at_saddle(state):
            return "converged"
        if self._stalled(state):
            return "stalled"
        return "max_iterations" if state.iteration >= self._stop.max_iterations else None

    def at_saddle(self, state: State) -> bool:
        """Whether the gradient has nothing more to offer while the curvature still does."""
        if self._second_order is None or self._stalled(state):
            return False
        # Ways down that gain nothing worth having could go on until f underflows.
        if self._check and self._check.time_spent(state) >= 2:
            return False
        flat = state.progress.idle > 2 or self._stationary(state)
        return flat and self._second_order.finds_way_down(state.point)

    def _stationary(self, state: State) -> bool:
        if self._check is None:
            return state.gradient_norm <= self._stop.gradient_norm
        last = state.iteration >= self._stop.max_iterations
        return self._check.passes(state, stalled=self._stalled(state), last=last)

    def _stalled(self, state: State) -> bool:
        """Short of whole Newton steps progress is uneven, so a long run gets more patience."""
        if state.progress.idle < _IDLE_SWEEPS:
            return False
        sweep = self._select.sweep_length(state)
        uneven = sweep > 1 or self._second_order is None
        return state.progress.idle >= _IDLE_SWEEPS * sweep + uneven * (state.iteration // 10)


def tracked(
    state: State, objective: float, gradient_norm: float, *, more_to_gain: bool
) -> Progress:
    """An iteration is idle if neither f nor the gradient has fallen by more than round-off."""
    last = state.progress
    # Once f has all but vanished, a singular minimiser lets it creep on for ever.
    vanished = abs(objective) < EPSILON**2 * min(1, abs(state.first.objective))
    if objective < last.objective - (0.1 if vanished else 64 * EPSILON) * abs(last.objective):
        return Progress(objective, gradient_norm)
    if gradient_norm < 0.9 * last.gradient_norm:
        return Progress(last.objective, gradient_norm)
    return Progress(last.objective, last.gradient_norm, last.idle + (not more_to_gain))


def _unbounded(state: State) -> bool:
    """Whether f has plunged, or after many iterations still falls as a variable runs away."""
    depth = -state.objective / max(1, abs(state.first.objective))
    if depth > _PLUNGE and not _bounds_may_end_fall(state.point):
        return True
    x, fall = state.point.x, state.first.objective - state.objective
    if state.iteration < _RUNAWAY_ITERATIONS or not fall > 0:
        return False
    sizes = np.abs(x)
    # Along a slanted ray, round-off in x bars the way long before f can plunge.
    if min(depth, sizes.max()) > 1 / EPSILON and -_unchecked_slopes(state.point) @ x > fall / 10:
        return True
    # A logarithm never plunges, but its slope in log |x|, which is g x, never lets up either.
    outward = 1 * (sizes > _OUT_OF_RANGE) - ((sizes > 0) & (sizes < 1 / _OUT_OF_RANGE))
    pull = (-outward * _unchecked_slopes(state.point) * x).max() if outward.any() else 0.0
    return bool(pull > fall / np.log(_OUT_OF_RANGE) / 2)


def _unchecked_slopes(point: Point) -> Array:
    """The gradient in the variables that no bound will stop. Zero cannot, if f has a pole there."""
    if point.term is None:
        return point.gradient()
    slopes = point.subgradient()
    ahead = np.where(slopes > 0, point.term.low, point.term.high)
    return slopes * (np.isinf(ahead) | ((ahead == 0) & (np.abs(point.x) < 1 / _PLUNGE)))


def _bounds_may_end_fall(point: Point) -> bool:
    """Whether a plunge is mostly the work of variables that are on a bound, or heading for one."""
    if point.term is None:
        return False
    unchecked, sizes = np.abs(_unchecked_slopes(point)), np.abs(point.x)
    running_away = (unchecked * (sizes > _PLUNGE)).any()
    return not (running_away or 10 * unchecked @ sizes > np.abs(point.gradient()) @ sizes)
