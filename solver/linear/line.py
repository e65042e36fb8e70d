"""How far `auto` goes along Newton's step on a linear problem."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solver.arrays import Array
from solver.linear.data_term import Predictions
from solver.linear.hessian import weighed
from solver.linear.tuning.conjugate import Direction
from solver.problem import Point, Step

_LONGEST = 4.0
_MOST_TRIALS = 12
# A multiple will do once the slope there is this share of that at the start.
_FLAT = 0.15
# It must gain this share of what the first slope promises, or the test on rho would reject it.
_ENOUGH = 0.1
_NARROW = 1.5


class NewtonSteps(NamedTuple):
    """Steps are measured in the norm of the model's own curvature, whatever the units of x.

    The minimiser of the cubic model is then Newton's step, shortened.
    """

    direction: Direction
    arrive: Callable[[Array, float], tuple[float, Point]]
    """From a step and its share of Newton's, to the best multiple of it and the point there."""

    def step(self, sigma: float) -> Step:
        decrement = np.sqrt(self.direction.curvature)
        share = 2 / (1 + np.sqrt(1 + 2 * sigma * decrement))
        vector = share * self.direction.vector
        multiple, trial = self.arrive(vector, share)
        # Rho holds a longer step to what the plain one promised.
        length = min(multiple, 1) * share * decrement
        return Step(multiple * vector, -length * decrement, length * length, length, trial)


class Parabola(NamedTuple):
    """A function of the multiple, to second order."""

    rise: float
    """Its value, less that at the start."""
    slope: float
    curvature: float

    def at(self, multiple: float) -> "Parabola":
        slope = self.slope + multiple * self.curvature
        return Parabola(multiple * (self.slope + slope) / 2, slope, self.curvature)


def best_multiple(
    start: Predictions,
    end: Predictions,
    penalty: Callable[[float], Parabola],
    first_slope: float,
    share: float,
) -> tuple[float, Predictions]:
    """Of the step from `start` to `end`, by Newton's method within a bracket. It costs no pass.

    The step is a `share` of the whole, and so leaves the rest of the slope on purpose.
    """
    image, at, multiple = end.eta - start.eta, end, 1.0
    low, high = 0.0, np.inf
    for _ in range(_MOST_TRIALS):
        rise, slope, curvature = penalty(multiple)
        rise += at.value - start.value
        slope += np.vdot(at.row_slopes, image) - (1 - share) * first_slope
        enough = rise < _ENOUGH * min(multiple, 1) * first_slope
        short, last = enough and slope < 0, multiple >= min(_LONGEST, high / _NARROW)
        if (enough and abs(slope) <= -_FLAT * first_slope) or (short and last):
            break
        low, high = (multiple, high) if short else (low, multiple)
        curvature += np.vdot(image, weighed(image, *at.row_weights))
        newton = min(multiple - slope / abs(curvature), _LONGEST)
        # Down the wall of an exponential, Newton's method only creeps.
        if low < newton < high and (enough or (slope > 0 and rise < -first_slope * multiple)):
            multiple = newton
        else:
            multiple = np.sqrt(low * min(high, _LONGEST)) if low else high / 4
        at = start.towards(end, multiple)
    return multiple, at
