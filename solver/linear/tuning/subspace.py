"""The cubic model over a few directions whose products with the data are already known.

With the preconditioned gradient and the last steps as directions, an iteration costs two passes
over the data and converges like conjugate gradients that never restart. This is sequential
subspace optimization (Narkiss and Zibulevsky, 2005).
"""

from collections.abc import Callable

import numpy as np

from solver.arrays import EPSILON, Array, finite
from solver.linear.hessian import LinearHessian
from solver.linear.tuning.inverses import positive
from solver.problem import Point, Step
from solver.symmetric import Dense, Operator

Arrive = Callable[[Array, Array], Point]
"""From a step s and its image As to the point x + s."""

# Old steps that are nearly dependent would magnify their round-off. The newest is spared this.
_DAMPING, _DAMPING_OVER_NOISE = 1e-9, 1e3
_LONGEST_STRETCH = 2.0


class Directions:
    """Vectors v with their images Av: the newest direction first, then the latest steps."""

    def __init__(self, capacity: int, size: int, predictions: int) -> None:
        self._vectors, self._images = np.empty((capacity, size)), np.empty((capacity, predictions))
        self._steps = 0
        self._overlaps = np.empty((capacity, capacity))
        self._ridge: Array | None = None
        self._changed: set[int] = set()
        self._last_slot = 0
        self.damping = _DAMPING
        self.last_curvature = 0.0
        """s'Hs for the last step, at the point where it began; 0 if that says nothing now."""

    @property
    def vectors(self) -> Array:
        return self._vectors[: 1 + self._steps]

    @property
    def images(self) -> Array:
        return self._images[: 1 + self._steps]

    def advance(
        self,
        newest: tuple[Array, Array],
        last_step: tuple[Array, Array] | None,
        cancellation: float,
    ) -> None:
        """With no last step the point is fresh, and the older ones go with their round-off."""
        self._store(0, *newest)
        self.damping = max(self.damping, _DAMPING_OVER_NOISE * EPSILON * cancellation)
        if last_step is None:
            self._steps, self._last_slot, self.last_curvature = 0, 0, 0.0
        else:
            self._last_slot = 1 + self._steps % (len(self._vectors) - 1)
            self._store(self._last_slot, *last_step)
            self._steps += 1

    def overlaps(self, ridge: Array) -> Array:
        """V' diag(ridge) V. While the ridge stays the same, only the new rows are computed."""
        vectors = self.vectors
        known = self._overlaps[: len(vectors), : len(vectors)]
        if ridge is self._ridge:
            for slot in self._changed:
                known[slot] = known[:, slot] = vectors @ (ridge * vectors[slot])
        else:
            known[:], self.last_curvature = (vectors * ridge) @ vectors.T, 0.0
        self._ridge, self._changed = ridge, set()
        return known

    def stretch(self, matrix: Array) -> float:
        """How far to go beyond Newton's step, which falls short where the curvature fades.

        That is the rule on the tail of an exponential. If the curvature fell by some factor along
        the last step, its mean along the next is taken to be lower by the square root of that.
        """
        now = matrix[self._last_slot, self._last_slot]
        fading = 0 < now < self.last_curvature
        return min(np.sqrt(self.last_curvature / now), _LONGEST_STRETCH) if fading else 1.0

    def _store(self, slot: int, vector: Array, image: Array) -> None:
        self._vectors[slot], self._images[slot] = vector.ravel(), image.ravel()
        self._changed.add(slot)


class Subspace:
    """Steps are measured in the norm of the model's own curvature, whatever the units of x.

    The minimiser is then the subspace's Newton step, shortened. Negative curvature counts as
    positive curvature of the same size.
    """

    def __init__(
        self, gradient: Array, hessian: LinearHessian, directions: Directions, arrive: Arrive
    ) -> None:
        self._directions, self._arrive, self._shape = directions, arrive, hessian.weights.shape
        workspace, slopes = hessian.columns.matrix.workspace, directions.vectors @ gradient
        matrix = finite(hessian.between(directions.images) + directions.overlaps(hessian.ridge))
        damping = directions.damping * np.abs(matrix.diagonal())
        damping[0] = 0
        inverse = Dense(matrix).inverse(damping, workspace) or _flipped_inverse(matrix)
        self._stretch = directions.stretch(matrix)
        self._newton = -self._stretch * inverse(slopes)
        self._decrement = np.sqrt(-slopes @ self._newton)

    def step(self, sigma: float) -> Step:
        share = 2 / (1 + np.sqrt(1 + 2 * sigma * self._decrement))
        weights, length = share * self._newton, share * self._decrement
        vector, image = weights @ self._directions.vectors, weights @ self._directions.images
        self._directions.last_curvature = self._stretch * length * length
        trial = self._arrive(vector, image.reshape(self._shape))
        return Step(vector, -length * self._decrement, length * length, length, trial)


def _flipped_inverse(matrix: Array) -> Operator:
    units = np.sqrt(positive(np.abs(matrix.diagonal())))
    values, axes = np.linalg.eigh(finite(matrix / units / units[:, None]))
    axes /= units[:, None]
    return lambda right: axes @ (right @ axes / np.maximum(np.abs(values), _DAMPING))
