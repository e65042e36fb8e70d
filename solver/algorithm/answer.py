"""Whether a point is the answer. The gradient cannot say, since its size depends on the units."""

from solver.algorithm.selection import Selector
from solver.algorithm.state import State
from solver.algorithm.update import lost_in_round_off
from solver.arrays import EPSILON
from solver.newton_step import FIT_NOISE, NEGLIGIBLE
from solver.options import Options, Stop
from solver.problem import Remainder

_TOLERANCE = Stop.gradient_norm
# With this much round-off in the gradient, no luck will bring it within the tolerance.
_OUT_OF_REACH = 100 * _TOLERANCE
# Once a point is an answer, more digits may take this long, or as long as the run so far.
_POLISHING_ITERATIONS = 10
# How many iterations may pass with neither f nor the gradient falling, and with f not falling.
_IDLE_PATIENCE, _FLAT_PATIENCE = 2, 4


def checks_newton_step(options: Options, stop: Stop) -> bool:
    """Any tolerance but the default is taken literally."""
    return options.preset == "auto" and stop.gradient_norm == _TOLERANCE


class AnswerCheck:
    """Decides when to judge Newton's step, and judges it.

    On a linear model that costs passes over the data, so waits that double keep it seldom. A step
    that is too long tells how much further the gradient must fall: that is the `aim`.
    """

    def __init__(self, select: Selector, *, newton: bool, general: bool) -> None:
        self._select, self._newton, self._general = select, newton, general
        self.aim = _TOLERANCE
        self._due, self._flat_iterations = False, 0
        self._judged, self._verdict = -1, False
        """The iteration that was last judged, and whether it passed."""
        self._first_answer: tuple[int, float] | None = None
        """The iteration since which the point has been an answer, and f there."""

    def note(self, before: State, state: State) -> bool:
        """Take in an iteration, and tell whether its point is to be judged."""
        self._flat_iterations = self._flat_iterations + 1 if self._is_flat(before, state) else 0
        fall = state.first.objective - state.objective
        if self._first_answer and self._first_answer[1] - state.objective > NEGLIGIBLE * fall:
            self._first_answer = None  # It was a saddle, and the run has left it.
        whole, at_aim = self._takes_whole_steps(state), state.gradient_norm <= self.aim
        if state.gradient_norm <= _TOLERANCE:
            due = at_aim or state.iteration >= 2 * self._judged or (whole and self._general)
        else:
            due = whole and (at_aim or self._may_be_at_round_off(state))
        idled = before.progress.idle < state.progress.idle >= _IDLE_PATIENCE
        self._due = due or (whole and idled)
        return self._due

    def passes(self, state: State, *, stalled: bool, last: bool) -> bool:
        small = state.gradient_norm <= _TOLERANCE
        due = self._due or stalled or (small and (last or self._judged < 0))
        if due and state.iteration != self._judged:
            self._verdict = self._judge(state, stalled=stalled, last=last)
            self._judged, self._due = state.iteration, False
        return state.iteration == self._judged and self._verdict

    def time_spent(self, state: State) -> float:
        """For how long the point has been an answer, as a share of what polishing may take."""
        if self._first_answer is None:
            return 0.0
        since = self._first_answer[0]
        return (state.iteration - since) / max(_POLISHING_ITERATIONS, since)

    def _judge(self, state: State, *, stalled: bool, last: bool) -> bool:
        left, gradient_norm = state.point.remainder(), state.gradient_norm
        small = gradient_norm <= _TOLERANCE
        # Below zero nothing bounds f, so a step that still promises a fall is believed.
        may_fall = self._general and state.objective < 0 and not left.effect <= 1
        if stalled and left.round_off and (small or (self._is_noise(state, left) and not may_fall)):
            return True
        if not left.effect <= 1:
            self._first_answer = None
            self.aim = min(_TOLERANCE, gradient_norm / max(2, min(1 / EPSILON, left.effect)))
            return False
        if not small:
            return self._is_as_near_as_can_be(state, left)
        self.aim = _TOLERANCE
        self._first_answer = self._first_answer or (state.iteration, state.objective)
        can_polish = self._takes_whole_steps(state) and state.progress.idle < _IDLE_PATIENCE
        has_time = not last and self.time_spent(state) < 1
        return left.detail <= 1 or not (can_polish and has_time)

    def _is_as_near_as_can_be(self, state: State, left: Remainder) -> bool:
        """For an answer whose gradient is above the tolerance."""
        hopeless = left.gradient_noise > _OUT_OF_REACH
        self.aim = state.gradient_norm / max(2, left.detail) if hopeless else _TOLERANCE
        stuck = state.progress.idle >= _IDLE_PATIENCE and self._takes_whole_steps(state)
        spinning = left.effect == 0 and self._flat_iterations >= _FLAT_PATIENCE
        polished = hopeless and (left.effect == 0 if self._general else left.detail <= 1)
        return left.round_off and self._is_noise(state, left) and (stuck or spinning or polished)

    def _may_be_at_round_off(self, state: State) -> bool:
        flat = self._flat_iterations
        waited = state.gradient_norm > _OUT_OF_REACH or flat >= _FLAT_PATIENCE
        return waited and (flat > 0 if self._general else flat.bit_count() == 1)

    def _is_flat(self, before: State, state: State) -> bool:
        size = max(abs(state.objective), state.point.unit() if self._newton else 0)
        fall = before.objective - state.objective
        if self._flat_iterations:
            # Large offsets make f noisy, so only a clear fall ends a flat stretch.
            return fall <= FIT_NOISE * size
        return state.point is not before.point and lost_in_round_off(fall, size)

    def _takes_whole_steps(self, state: State) -> bool:
        return self._newton and self._select.sweep_length(state) == 1

    def _is_noise(self, state: State, left: Remainder) -> bool:
        """Whether units can explain the gradient. A plunge also ends where x has no digits left."""
        plunged = self._general and state.objective < -2 * abs(state.first.objective)
        noise = 0.0 if plunged else left.gradient_noise
        return state.gradient_norm <= max(100 * noise, 1e-4 * state.first.gradient_norm)
