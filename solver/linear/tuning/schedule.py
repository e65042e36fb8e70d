"""When to update the preconditioner, and when to pay for a stronger one."""

import numpy as np

from solver.arrays import EPSILON, Array
from solver.linear.tuning.inverses import Preconditioner
from solver.linear.tuning.ladder import Rung
from solver.symmetric import Operator

# A preconditioner that costs fewer iterations than this is used from the start.
_CHEAP = 8
# Even a perfect one leaves about this many iterations to do.
_FEWEST_LEFT = 5
# An update is due once the weights or the ridge have changed by this share.
_STALE = 0.2


class Schedule:
    def __init__(self, rungs: list[Rung], tolerance: float) -> None:
        cheap = len(rungs) > 1 and rungs[1].first_cost + 2 * rungs[1].update_cost <= _CHEAP
        self._rungs, self._tolerance = rungs[cheap:], tolerance
        self._preconditioner: Preconditioner | None = None
        self._norms: list[float] = []
        """The gradient's norm at each iteration on this rung."""
        self._age = 0
        self._inverse: Operator
        self._built_for: tuple[Array, Array]

    def inverse(self, weights: Array, ridge: Array, gradient_norm: float) -> Operator:
        self._norms.append(gradient_norm)
        self._age += 1
        if len(self._rungs) > 1 and self._pays(self._rungs[1]):
            self._rungs, self._norms, self._preconditioner = self._rungs[1:], [gradient_norm], None
        if self._preconditioner is None or self._stale(weights, ridge):
            clipped = np.maximum(ridge, 0)
            preconditioner = self._preconditioner or self._rungs[0].build(weights, clipped)
            self._inverse = preconditioner.inverse(weights, clipped)
            self._preconditioner, self._built_for, self._age = preconditioner, (weights, ridge), 0
        return self._inverse

    def _pays(self, rung: Rung) -> bool:
        """Whether, at the pace of late, more iterations remain than the rung would take."""
        norms, window = self._norms, max(3, len(self._norms) // 2)
        if len(norms) <= max(window, rung.first_cost / 4):
            return False
        gained = np.log(min(norms[:-window]) / min(norms))
        wanted = np.log(min(norms) / max(self._tolerance, 1e4 * EPSILON * norms[0]))
        return bool(wanted * window > gained * (1.5 * rung.first_cost + _FEWEST_LEFT))

    def _stale(self, weights: Array, ridge: Array) -> bool:
        if self._age < self._rungs[0].update_cost:
            return False
        old_weights, old_ridge = self._built_for
        if ridge is not old_ridge and (np.abs(ridge - old_ridge) > _STALE * np.abs(ridge)).any():
            return True
        return bool(np.abs(weights - old_weights).sum() > _STALE * weights.sum())
