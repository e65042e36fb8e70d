"""Gradients and Hessians by finite differences."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from itertools import combinations

import numpy as np

from solver.arrays import Array, norm
from solver.general.callables import remembering
from solver.general.lines import Line, roomier_sides
from solver.general.stencils import Stencil, Step, of_gradients, of_values
from solver.newton_step import balance
from solver.nonsmooth import NonSmooth
from solver.symmetric import Operator

# About the fourth and the third root of float64's precision.
_FIRST_SHARE_FOR_VALUES, _FIRST_SHARE_FOR_GRADIENTS = 2.0**-13, 2.0**-18
# Past this many variables, a Krylov solve takes fewer gradients than the whole Hessian does.
_MOST_COLUMNS = 100
# Negative curvature below this share of the diagonal may be an error of the differences.
_DOUBTFUL = 1e-6
_OF_FIXED = Stencil(0.0, 0.0, 1.0, 0.0, 0.0, rough=False, flat=True)


class ValueDifferences:
    """With n variables, a gradient takes 4n values and a Hessian 2n(n - 1) more."""

    def __init__(self, value: Callable[[Array], float], box: NonSmooth | None = None) -> None:
        self._probe, self.value, self._box = value, remembering(value), box
        self._steps: dict[int, Step] = defaultdict(lambda: Step(_FIRST_SHARE_FOR_VALUES))
        self._stencils = remembering(self._along_axes)

    def gradient(self, x: Array) -> Array:
        return np.array([stencil.slope for stencil in self._stencils(x)[1]])

    def hessian(self, x: Array) -> Array:
        centre, stencils = self._stencils(x)
        sides = roomier_sides(x, self._box)
        steps = np.copysign([stencil.step for stencil in stencils], sides)
        matrix = np.diag([stencil.curvature for stencil in stencils]) * steps * steps
        for i, j in combinations(np.flatnonzero(sides), 2):
            both = np.zeros(len(x))
            both[[i, j]] = steps[[i, j]]
            curvature = of_values(Line(self._probe, x, both, self._box), centre, 0.0, 1.0).curvature
            matrix[i, j] = matrix[j, i] = (curvature - matrix[i, i] - matrix[j, j]) / 2
        return _without_false_saddle(matrix) / steps / steps[:, None]

    def _along_axes(self, x: Array) -> tuple[float, list[Stencil]]:
        centre = self.value(x)
        stencils = [_OF_FIXED] * len(x)
        for i in np.flatnonzero(roomier_sides(x, self._box)).tolist():
            line = Line(self._probe, x, _axis(x, i), self._box)
            stencils[i] = self._steps[i].stencil(partial(of_values, line, centre), abs(x[i]))
        return centre, stencils


class GradientDifferences:
    """A product with the Hessian takes two gradients."""

    def __init__(self, gradient: Callable[[Array], Array], box: NonSmooth | None = None) -> None:
        self._probe, self.gradient, self._box = gradient, remembering(gradient), box
        self._steps: dict[int, Step] = defaultdict(lambda: Step(_FIRST_SHARE_FOR_GRADIENTS))
        self._untried = True

    def hessian(self, x: Array) -> Array | Operator:
        product = partial(self._product, x, self.gradient(x), self._untried)
        self._untried = False
        if len(x) > _MOST_COLUMNS:
            return partial(product, self._steps[0])
        matrix = np.array([product(self._steps[i], _axis(x, i)) for i in range(len(x))])
        return _without_false_saddle((matrix + matrix.T) / 2)

    def _product(self, x: Array, centre: Array, wary: bool, step: Step, vector: Array) -> Array:
        sides = roomier_sides(x, self._box)
        vector = vector * np.abs(sides)
        if not 0 < (length := norm(vector)) < np.inf:
            return 0 * vector
        along = vector / length
        line, size = Line(self._probe, x, along, self._box), float(np.abs(along) @ np.abs(x))
        if line.room < 4 * step.length(size):
            # Bounds on both sides cut the line short, but each of these parts has room on one.
            parts = vector * (vector * sides > 0), vector * (vector * sides < 0)
            if all(part.any() for part in parts):
                return np.add(*(self._product(x, centre, wary, step, part) for part in parts))
        measure = partial(of_gradients, line, centre, along, wary=wary)
        return length * np.where(sides, step.stencil(measure, size).slope, 0.0)


def _axis(x: Array, index: int) -> Array:
    return np.eye(1, len(x), index)[0]


def _without_false_saddle(matrix: Array) -> Array:
    """Turn doubtful curvature positive. Raising it further would hide a long Newton step."""
    balanced, units = balance(matrix)
    if not np.isfinite(balanced).all():
        return matrix
    values, axes = np.linalg.eigh(balanced)
    doubtful = (values > -_DOUBTFUL) & (values < 0)
    axes = axes[:, doubtful] * units[:, None]
    return matrix - 2 * (axes * values[doubtful]) @ axes.T
