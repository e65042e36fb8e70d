"""Whether a point is the answer. The gradient cannot say, since its size depends on the units."""

from solver.algorithm.selection import Selector
from solver.algorithm.state import State
from solver.algorithm.update import lost_in_round_off
from solver.arrays import EPSILON
from solver.newton_step import FIT_NOISE
from solver.options import Options, Stop

# Once a point is an answer, more digits may take this long, or as long as the run so far.
_POLISHING_ITERATIONS = 10
_IDLE_PATIENCE, _FLAT_PATIENCE = 2, 4
_TOLERANCE = Stop.gradient_norm
# With this much round-off in the gradient, no luck will bring it within the tolerance.
_OUT_OF_REACH = 100 * _TOLERANCE


def checks_newton_step(options: Options, stop: Stop) -> bool:
    """Any tolerance but the default is taken literally."""
    return options.preset == "auto" and stop.gradient_norm == _TOLERANCE


class AnswerCheck:
    """Judges Newton's step. On a linear model that costs passes over the data, so it is seldom.

    A step that is too long tells how much further the gradient must fall: that is the `aim`.
    """

    def __init__(self, select: Selector, *, newton: bool, general: bool) -> None:
        self._select, self._newton, self._general = select, newton, general
        self.aim = _TOLERANCE
        self._due: int | None = None
        """The iteration to judge. Until the run has taken a step, any with a small gradient."""
        self._judged, self._verdict = -1, False
        self._answer_since: int | None = None
        self._flat_iterations = 0

    def falls_due(self, before: State, state: State) -> bool:
        """Waits that double keep the checks few, whatever the run does."""
        flat = self._is_flat(before, state)
        self._flat_iterations = self._flat_iterations + 1 if flat else 0
        whole = self._takes_whole_steps(state)
        if state.gradient_norm <= _TOLERANCE:
            due = state.gradient_norm <= self.aim or state.iteration >= 2 * self._judged
            due = due or (whole and self._general)
        else:
            waited = state.gradient_norm > _OUT_OF_REACH or self._flat_iterations >= _FLAT_PATIENCE
            timely = self._flat_iterations.bit_count() == 1 or (flat and self._general)
            due = whole and ((waited and timely) or state.gradient_norm <= self.aim)
        due = due or (whole and before.progress.idle < state.progress.idle >= _IDLE_PATIENCE)
        self._due = state.iteration if due else -1
        return due

    def passes(self, state: State, *, stalled: bool, last: bool) -> bool:
        small = state.gradient_norm <= _TOLERANCE
        due = small if self._due is None else self._due == state.iteration
        if state.iteration != self._judged and (due or stalled or (last and small)):
            self._verdict = self._judge(state, final=stalled or last)
            self._judged = state.iteration
        return state.iteration == self._judged and self._verdict

    def _judge(self, state: State, *, final: bool) -> bool:
        left, gradient_norm = state.point.remainder(), state.gradient_norm
        stuck = final or state.progress.idle >= _IDLE_PATIENCE
        if not left.effect <= 1:
            self._answer_since = None
            self.aim = min(_TOLERANCE, gradient_norm / max(2, min(1 / EPSILON, left.effect)))
            return False
        if gradient_norm > _TOLERANCE:
            hopeless = left.gradient_noise > _OUT_OF_REACH
            self.aim = gradient_norm / max(2, left.detail) if hopeless else _TOLERANCE
            spinning = left.effect == 0 and self._flat_iterations >= _FLAT_PATIENCE
            return left.round_off and (stuck or spinning or (hopeless and left.detail <= 1))
        self.aim = _TOLERANCE
        if self._answer_since is None:
            self._answer_since = state.iteration
        spent = state.iteration - self._answer_since >= max(
            _POLISHING_ITERATIONS, self._answer_since
        )
        return left.detail <= 1 or stuck or spent or not self._takes_whole_steps(state)

    def _is_flat(self, before: State, state: State) -> bool:
        size = max(abs(state.objective), state.point.unit() if self._newton else 0)
        fall = before.objective - state.objective
        if self._flat_iterations:
            # Large offsets make f noisy, so only a clear fall ends a flat stretch.
            return fall <= FIT_NOISE * size
        return state.point is not before.point and lost_in_round_off(fall, size)

    def _takes_whole_steps(self, state: State) -> bool:
        return self._newton and self._select.sweep_length(state) == 1
