"""A way down from a point where the gradient is too small to show one."""

from dataclasses import replace

import numpy as np

from solver.algorithm.subsolvers.active_set import ActiveSet
from solver.algorithm.subsolvers.exact import minimise
from solver.algorithm.subsolvers.faces import unpressed
from solver.algorithm.subsolvers.lanczos import extreme_eigenvalues
from solver.algorithm.subsolvers.model import LARGEST_DIAGONALISED, CubicModel
from solver.arrays import Array, finite, norm
from solver.newton_step import balance
from solver.problem import Step
from solver.symmetric import Dense

# Negative curvature below this share of the Hessian's norm may be round-off.
_SIGNIFICANT = 1e-10
# A slope that changes f by this share of its unit holds no variable to a bound.
_FAINT = 1e-16
_MOST_FACES = 10


class SaddleEscape:
    """Minimises the model over the plane of the gradient and the most negative curvature."""

    def __init__(self, model: CubicModel) -> None:
        self._model, self._scale = model, model.scale()
        hessian, self._multiply = model.hessian, model.multiplier(self._scale)
        if hessian.cheap_to_form and hessian.formed().inverse(0.0, model.workspace):
            self.possible = False
            return
        if hessian.cheap_to_form and hessian.size <= LARGEST_DIAGONALISED:
            # Balancing keeps the signs of the eigenvalues, and lets no stiff variable hide one.
            balanced, units = balance(finite(model.dense(self._scale)))
            values, vectors = np.linalg.eigh(finite(balanced))
            least, largest, self._direction = values[0], abs(values).max(), vectors[:, 0] / units
        else:
            least, largest, self._direction = extreme_eigenvalues(
                self._multiply, hessian.size, hessian.size, model.workspace
            )
        self.possible = bool(least < -_SIGNIFICANT * largest)

    @property
    def direction(self) -> Array:
        return self._direction / self._scale

    def step(self, sigma: float) -> Step:
        gradient = self._model.gradient / self._scale
        plane = np.linalg.qr(np.column_stack([self._direction, gradient]))[0].T
        matrix = np.array([plane @ self._multiply(axis) for axis in plane])
        y = minimise(plane @ gradient, Dense(matrix), sigma, self._model)
        if not gradient.any() and (y @ plane).sum() < 0:
            # Both ways tie, and the variables of a model are more often positive.
            y = -y
        return Step(y @ plane / self._scale, plane @ gradient @ y, y @ matrix @ y, norm(y))


def feasible_way_down(faces: ActiveSet, unit: float) -> Array | None:
    """A direction of negative curvature that no bound blocks, if one is found.

    Where variables rest on bounds with no gradient, to be sure of it is NP-hard. Those that block
    the best direction are held, and the search goes on among the others.
    """
    model, x, term = faces.model, faces.x, faces.term
    gradient = model.gradient * ((model.gradient / faces.scale) ** 2 > _FAINT * unit)
    free = unpressed(term, x, gradient)
    for faces_left in reversed(range(_MOST_FACES)):
        if not len(face := np.flatnonzero(free)):
            break
        hessian = faces.hessian_over(face)
        escape = SaddleEscape(replace(model, gradient=gradient[face], hessian=hessian))
        if not escape.possible:
            break
        direction = np.zeros(len(x))
        direction[face] = escape.direction
        ways = [
            np.where(np.where(way > 0, x < term.high, x > term.low), way, 0.0)
            for way in (direction, -direction)
        ]
        curvatures = [way.dot(model.hessian.dot(way)) for way in ways]
        if min(curvatures) < _SIGNIFICANT * direction.dot(model.hessian.dot(direction)):
            return ways[np.argmin(curvatures)]
        longer = max(ways, key=lambda way: norm(faces.scale * way))
        free &= longer == direction if faces_left > 1 else term.smooth_at(x)
    return None
