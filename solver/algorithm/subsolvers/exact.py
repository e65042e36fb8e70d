"""The global minimiser of the cubic model, from Cholesky factorisations.

It is the s with (H + shift I) s = -g, H + shift I positive semidefinite and
shift = sigma |s| / 2 (Nesterov and Polyak, 2006).
"""

import numpy as np

from solver.algorithm.subsolvers.model import CubicModel
from solver.algorithm.subsolvers.valley import Valley
from solver.arrays import EPSILON, TINY, Array, finite, norm
from solver.problem import Step
from solver.symmetric import Operator, Symmetric

_MAX_FACTORISATIONS = 200


class Exact:
    def __init__(self, model: CubicModel) -> None:
        self._scale = model.scale()
        self._matrix = model.formed(self._scale)
        self._gradient = model.gradient / self._scale
        self._model = model
        self._shift = 0.0
        """That of the last step."""

    def step(self, sigma: float) -> Step:
        s = minimise(self._gradient, self._matrix, sigma, self._model)
        self._shift = sigma * self._model.length(s) / 2
        return Step(s / self._scale, self._gradient.dot(s), s.dot(self._matrix.dot(s)), norm(s))

    def valley(self) -> Valley | None:
        """That of the last step."""
        scale, inverse = self._scale, self._matrix.inverse(self._shift, self._model.workspace)
        if inverse is None:
            return None
        return Valley(lambda right: inverse(right / scale) / scale, scale, self._shift)


def minimise(gradient: Array, matrix: Symmetric, sigma: float, model: CubicModel) -> Array:
    """Find the shift by Newton's method, inside a bracket that bisection falls back on."""
    diagonal, workspace, accuracy = matrix.diagonal(), model.workspace, model.accuracy(sigma)
    # A shift below this changes no entry of the matrix.
    resolution = EPSILON * np.abs(diagonal).min() + TINY
    low = shift = max(0.0, -diagonal.min())
    high = 1.01 * (finite(matrix.norm_bound()) + np.sqrt(sigma) * np.sqrt(norm(gradient)))
    high += sigma * model.held
    too_short = None
    for _ in range(_MAX_FACTORISATIONS):
        proposal = np.nan
        if (inverse := matrix.inverse(shift, workspace)) is None:
            low = shift
        else:
            s = -inverse(gradient)
            length = model.length(s)
            wanted = sigma * length / 2
            if abs(wanted - shift) <= accuracy * shift + resolution:
                return s
            if wanted < shift:
                high, too_short = shift, inverse
            else:
                low = shift
            if wanted:
                proposal = _newton_shift(inverse, s / length, shift, wanted)
        if high - low <= 8 * EPSILON * high + resolution:
            break
        # Once Newton's method has converged from below, close the bracket from above.
        proposal = max(proposal, low + 4 * EPSILON * low + resolution / 2)
        shift = proposal if low < proposal < high else _midpoint(low, high)
    if (inverse := too_short or matrix.inverse(high, workspace)) is None:
        return np.zeros_like(gradient)
    radius = 2 * high / sigma
    radius *= np.sqrt(max(TINY, 1 - (model.held / radius) ** 2))
    return _hard_case(matrix, inverse, -inverse(gradient), radius)


def _newton_shift(inverse: Operator, direction: Array, shift: float, wanted: float) -> float:
    """Where the tangent of 1 / |s(shift)| meets sigma / (2 shift). It never overshoots."""
    rate = direction @ inverse(direction)
    linear = 1 - rate * shift
    root = np.hypot(linear, 2 * np.sqrt(rate) * np.sqrt(wanted))
    return 2 * wanted / (linear + root) if linear > 0 else (root - linear) / (2 * rate)


def _midpoint(low: float, high: float) -> float:
    return np.sqrt(low) * np.sqrt(high) if low > 0 else high / 1000


def _hard_case(matrix: Symmetric, inverse: Operator, s: Array, radius: float) -> Array:
    """The shift has met minus the least eigenvalue: lengthen s along that eigenvector."""
    direction = np.random.default_rng(0).standard_normal(len(s))
    for _ in range(3):
        direction = inverse(direction)
        direction /= norm(direction)
    # A singular convex model lands here too, by round-off, and has nothing to gain.
    round_off = 8 * len(s) * EPSILON * (direction**2 @ np.abs(matrix.diagonal()))
    if not direction @ matrix.dot(direction) < -round_off:
        return s
    along = s @ direction / radius
    room = max(0.0, 1 - (norm(s) / radius) ** 2)
    # Of the two ways to reach the radius, the shorter raises the model less.
    return s + radius * (np.copysign(np.sqrt(along**2 + room), along) - along) * direction
