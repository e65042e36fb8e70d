"""What the three methods share: the result of updating a block, and how it is measured."""

from typing import NamedTuple, Protocol

import numpy as np

from solver.algorithm.state import State
from solver.arrays import Array, Block
from solver.problem import Point

# A change in f below this share of f has lost too many digits to be trusted.
_ROUND_OFF = 1e-12


class Update(NamedTuple):
    point: Point
    sigma: float
    rho: float | None = None
    more_to_gain: bool = False
    """Whether to expect progress later, even if this iteration shows none."""


class Method(Protocol):
    def update(self, state: State, block: Block, aim: float) -> Update:
        """`aim` is the gradient norm at which the run expects to end."""


def lost_in_round_off(change: float, value: float) -> bool:
    return abs(change) <= _ROUND_OFF * abs(value)


def decrease(point: Point, trial: Point, block: Block, step: Array, noise: float = 0.0) -> float:
    """f(x) - f(x + s), or NaN if the trial is not finite.

    When the two values agree in nearly every digit, the trapezoid rule on the gradients gives
    their difference far better than subtraction, so the run goes on while the gradient can fall.
    `noise` is a share of f that is in doubt besides.
    """
    difference = point.value - trial.value
    if not abs(difference) < np.inf or (difference > 0 and not trial.differentiable()):
        return np.nan
    if lost_in_round_off(difference, point.value) or abs(difference) < noise * abs(point.value):
        smooth = -(point.gradient(block) + trial.gradient(block)) @ step / 2
        return smooth - (point.term.over(block).change(point.x[block], step) if point.term else 0)
    return difference
