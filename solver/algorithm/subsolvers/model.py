"""The cubic model of one iteration, and what a subsolver makes of it."""

from dataclasses import dataclass

import numpy as np

from solver.arrays import EPSILON, Array, norm
from solver.problem import Hessian
from solver.symmetric import Dense, Operator, Symmetric
from solver.workspace import Workspace

LARGEST_DIAGONALISED = 1000
"""An eigenvalue solver cannot be interrupted, so larger matrices get an estimate."""

_FULL_ACCURACY = 1e-12


@dataclass
class CubicModel:
    gradient: Array
    hessian: Hessian
    workspace: Workspace
    tau: float
    beta: float
    scaled: bool = False
    """Whether steps are measured as |hessian.scale() * s| and not as |s|."""
    forcing: float = np.inf
    """The model's gradient must also fall to this share of its size at s = 0."""
    rough: bool = False
    """Whether a step whose length is nearly right will do."""
    held: float = 0.0
    """On a face: the length of the step in the other variables, which counts in |s|."""

    def length(self, s: Array) -> float:
        return np.hypot(norm(s), self.held) if self.held else norm(s)

    def accuracy(self, sigma: float) -> float:
        """The relative error allowed in sigma |s|. It adds at most tau |s|^2 / 2 to grad m."""
        return max(_FULL_ACCURACY, min(0.01, self.tau / sigma)) if self.rough else _FULL_ACCURACY

    def tolerance(self, first_norm: float, length: float) -> float:
        """How small |grad m(s)| must be: tau |s|^2, but no less than round-off allows."""
        wanted = min(self.tau * length * length, self.forcing * first_norm)
        return max(wanted, 16 * EPSILON * first_norm)

    def scale(self) -> Array | float:
        """The subsolver works in the variables scale * s."""
        return self.hessian.scale() if self.scaled else 1.0

    def multiplier(self, scale: Array | float) -> Operator:
        return lambda vector: self.hessian.dot(vector / scale) / scale

    def formed(self, scale: Array | float) -> Symmetric:
        matrix = self.hessian.formed()
        return matrix.scaled(scale, self.workspace) if isinstance(scale, np.ndarray) else matrix

    def dense(self, scale: Array | float) -> Array:
        matrix = self.hessian.dense()
        if isinstance(scale, np.ndarray):
            return Dense(matrix).scaled(scale, self.workspace).entries
        return matrix
