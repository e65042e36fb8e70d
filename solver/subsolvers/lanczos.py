"""The Lanczos process, preconditioned and kept orthonormal."""

import numpy as np
from scipy.linalg import eigh_tridiagonal

from solver.arrays import EPSILON, Array, norm
from solver.problem import MAX_PRODUCTS
from solver.subsolvers.model import finite
from solver.symmetric import Dense, Operator
from solver.workspace import Workspace

_BASIS_ENTRIES = 2**23


def basis_limit(size: int) -> int:
    """How many vectors a basis may hold. Long vectors get fewer, to bound its memory."""
    return min(size, MAX_PRODUCTS, max(10, _BASIS_ENTRIES // size))


class Lanczos:
    """A basis V of the Krylov space of `start`, with V'PV = I and V'HV tridiagonal.

    `multiply` applies H and `precondition` applies the inverse of P.
    """

    def __init__(
        self, multiply: Operator, start: Array, limit: int, precondition: Operator | None = None
    ) -> None:
        self._multiply, self._precondition = multiply, precondition
        self._limit = min(limit, basis_limit(len(start)))
        self._basis = np.empty((min(self._limit, 16) + 1, len(start)))
        self._duals = self._basis if precondition is None else np.empty_like(self._basis)
        self.size = 0
        self.diagonal: list[float] = []
        self.couplings: list[float] = []
        """Below the diagonal. The last one links the basis to the vector that comes next."""
        self.start_norm = self._append(start)

    @property
    def exhausted(self) -> bool:
        if not self.size:
            return False
        invariant = self.couplings[-1] <= 8 * EPSILON * abs(self.diagonal[-1])
        return invariant or self.size >= self._limit

    def extend(self) -> None:
        known = self.size + 1
        product = self._multiply(self._basis[self.size])
        self.diagonal.append(finite(product @ self._basis[self.size]))
        product -= self.diagonal[-1] * self._duals[self.size]
        if self.size:
            product -= self.couplings[-1] * self._duals[self.size - 1]
        # Without this, round-off undoes the orthogonality that the recurrence promises.
        product -= (self._basis[:known] @ product) @ self._duals[:known]
        self.size = known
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
        if self.size == len(self._basis):
            self._grow()
        if not (length := finite(norm(residual))):
            self._basis[self.size] = self._duals[self.size] = 0
            return length
        dual = np.divide(residual, length, out=self._duals[self.size])
        if self._precondition is None:
            return length
        vector = self._precondition(dual)
        stretch = np.sqrt(max(finite(vector @ dual), 0))
        np.divide(vector, stretch or np.inf, out=self._basis[self.size])
        dual /= stretch or np.inf
        return length * stretch

    def _grow(self) -> None:
        def grown(vectors: Array) -> Array:
            room = np.empty((self._limit + 1, vectors.shape[1]))
            room[: len(vectors)] = vectors
            return room

        self._basis = grown(self._basis)
        self._duals = self._basis if self._precondition is None else grown(self._duals)


def extreme_eigenvalues(
    multiply: Operator, size: int, limit: int, workspace: Workspace
) -> tuple[float, float, Array]:
    """Estimates of the least eigenvalue, of the matrix's norm and of the least's eigenvector."""
    lanczos = Lanczos(multiply, workspace.random(0).standard_normal(size), limit)
    while not lanczos.exhausted:
        workspace.poll()
        lanczos.extend()
    values, vectors = eigh_tridiagonal(lanczos.diagonal, lanczos.couplings[:-1])
    return values[0], np.abs(values).max(), lanczos.combine(vectors[:, 0])
