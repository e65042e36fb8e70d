"""Corrections that keep a step on the floor of a curved valley."""

from typing import NamedTuple

import numpy as np

from solver.arrays import Array, norm
from solver.problem import Point, Step
from solver.symmetric import Operator


class Valley(NamedTuple):
    """A step minimised the model plus shift |scale s|^2 / 2, whose Hessian has this `inverse`."""

    inverse: Operator
    scale: Array | float
    shift: float

    def within(self, face: Array, scale: Array) -> "Valley":
        """This valley of a face, among all the variables. The others are not corrected."""

        def inverse(right: Array) -> Array:
            solution = np.zeros(len(right))
            solution[face] = self.inverse(right[face])
            return solution

        return Valley(inverse, scale, self.shift)

    def bent(self, step: Step, point: Point) -> Step:
        """The step, corrected before it is tried. It still promises what it did."""
        vector = point.corrected(step.vector, self.inverse, self.shift)
        return step._replace(vector=_feasible(vector, point))

    def across(self, step: Step, point: Point, trial: Point, wanted_gain: float) -> Array | None:
        """The step, then Newton's step across it: back to the floor of a valley that it left.

        None if that is far, or promises less than `wanted_gain`.
        """
        along = self.scale**2 * step.vector
        newton, turn = self.inverse(trial.gradient()), self.inverse(along)
        back = newton - turn * (along @ newton) / (along @ turn)
        near = norm(self.scale * back) <= norm(self.scale * step.vector) / 2
        worthwhile = near and trial.gradient() @ back / 2 > wanted_gain
        return _feasible(step.vector - back, point) if worthwhile else None


def _feasible(step: Array, point: Point) -> Array:
    term = point.term
    return step if term is None else np.clip(step, term.low - point.x, term.high - point.x)
