"""The Lanczos process, kept orthonormal."""

import numpy as np
from scipy.linalg import eigh_tridiagonal

from solver.arrays import EPSILON, Array, finite, norm
from solver.symmetric import Dense, Operator
from solver.workspace import Workspace

_MOST_VECTORS = 300
_BASIS_ENTRIES = 2**23


def basis_limit(size: int) -> int:
    """How many vectors a basis may hold. Long vectors get fewer, to bound its memory."""
    return min(size, _MOST_VECTORS, max(10, _BASIS_ENTRIES // size))


class Lanczos:
    """An orthonormal basis V of the Krylov space of `start`, in which V'HV is tridiagonal."""

    def __init__(self, multiply: Operator, start: Array, workspace: Workspace) -> None:
        self._multiply, self._workspace = multiply, workspace
        self._basis = np.empty((basis_limit(len(start)) + 1, len(start)))
        self.size = 0
        self.diagonal: list[float] = []
        self.couplings: list[float] = []
        """Below the diagonal. The last one links the basis to the vector that comes next."""
        self.start_norm = self._append(start)
        self.extend()

    @property
    def exhausted(self) -> bool:
        invariant = self.couplings[-1] <= 8 * EPSILON * abs(self.diagonal[-1])
        return invariant or self.size + 1 == len(self._basis)

    def extend(self) -> None:
        self._workspace.poll()
        known = self._basis[: self.size + 1]
        product = self._multiply(known[-1])
        self.diagonal.append(finite(product @ known[-1]))
        # Projecting twice keeps the orthogonality that round-off would undo.
        for _ in range(2):
            product -= (known @ product) @ known
        self.size += 1
        self.couplings.append(self._append(product))

    def projection(self) -> Dense:
        """V'HV."""
        matrix = np.diag(self.diagonal)
        entries, stride = matrix.ravel(), self.size + 1
        entries[1::stride] = entries[self.size :: stride] = self.couplings[:-1]
        return Dense(matrix)

    def combine(self, weights: Array) -> Array:
        return weights @ self._basis[: self.size]

    def _append(self, residual: Array) -> float:
        length = finite(norm(residual))
        np.divide(residual, length or 1.0, out=self._basis[self.size])
        return length


def extreme_eigenvalues(
    multiply: Operator, size: int, steps: int, workspace: Workspace
) -> tuple[float, float, Array]:
    """Estimates of the least eigenvalue, of the matrix's norm and of the least's eigenvector."""
    lanczos = Lanczos(multiply, workspace.random(0).standard_normal(size), workspace)
    while lanczos.size < steps and not lanczos.exhausted:
        lanczos.extend()
    values, vectors = eigh_tridiagonal(lanczos.diagonal, lanczos.couplings[:-1])
    return values[0], np.abs(values).max(), lanczos.combine(vectors[:, 0])
