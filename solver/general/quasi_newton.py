"""A quasi-Newton Hessian for the way to a minimum, and a measured one for judging it.

Updates know nothing of directions that the run has not taken, so they can show a saddle that is not
there, or hide one, or hide a long Newton step.
"""

from typing import Any

import numpy as np

from solver.arrays import Array, norm
from solver.general.callables import Function

# A step that lowers f by less than this share is near the end, or crawling.
_SLOW = 1e-10


class QuasiNewton:
    """`strategy` is a `HessianUpdateStrategy` of SciPy. It gives way to `measured` for good."""

    def __init__(
        self,
        strategy: Any,
        size: int,
        value: Function,
        gradient: Function,
        measured: Function,
        tolerance: float,
    ) -> None:
        self._strategy, self._measured, self._tolerance = strategy, measured, tolerance
        self._value, self._gradient = value, gradient
        strategy.initialize(size, "hess")
        self._last: tuple[Array, float, Array] | None = None
        # Updates that need many steps for each variable have lost to measuring.
        self._updates_left = 100 + 10 * size
        self.active = True

    def hessian(self, x: Array) -> Any:
        if self.active:
            self.active = self._update(x, self._value(x), self._gradient(x))
        return self._strategy.get_matrix() if self.active else self._measured(x)

    def _update(self, x: Array, value: float, gradient: Array) -> bool:
        """Take in a new point, and tell whether updates still serve."""
        last, self._last = self._last, (x, value, gradient)
        self._updates_left -= 1
        if last is not None:
            last_x, last_value, last_gradient = last
            if last_value - value <= _SLOW * abs(value):
                return False
            if (gradient != last_gradient).any():  # SciPy warns of a linear function.
                self._strategy.update(x - last_x, gradient - last_gradient)
        sound = np.isfinite(self._strategy.dot(gradient)).all()
        return bool(sound and self._updates_left and norm(gradient) > self._tolerance)
