"""A block of a Hessian that is given as a matrix or as products."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from solver.arrays import ALL, Array, Block
from solver.general.sparsity import compressed, factorisable
from solver.problem import Hessian
from solver.symmetric import Banded, Symmetric
from solver.workspace import Workspace

# Up to these sizes a factorisation is cheaper than a Krylov solve of unknown length.
_LARGEST_FACTORISED = 500
_LARGEST_FORMED_BY_PRODUCTS = 50


class BlockHessian(Hessian):
    """`whole` is in any form that `SmoothProblem` takes. `scale` gives that of all variables."""

    def __init__(
        self,
        whole: Any,
        variables: int,
        block: Block,
        workspace: Workspace,
        scale: Callable[[], Array],
    ) -> None:
        self._whole, self._variables, self._block = whole, variables, block
        self._workspace, self._scale = workspace, scale
        self.size = variables if isinstance(block, slice) else len(block)
        largest = _LARGEST_FORMED_BY_PRODUCTS if callable(whole) else _LARGEST_FACTORISED
        self._structured: Symmetric | None = None
        if isinstance(whole, Banded):
            self._structured = whole if block is ALL else None
        elif self.size > largest and not callable(whole):
            self._use_sparsity()
        self.cheap_to_form = self.size <= largest or self._structured is not None

    def dot(self, vector: Array) -> Array:
        self._workspace.poll()
        padded = np.zeros(self._variables)
        padded[self._block] = vector
        product = self._whole(padded) if callable(self._whole) else self._whole.dot(padded)
        return np.array(product, dtype=float)[self._block]

    def dense(self) -> Array:
        if callable(self._whole):
            return self._from_products
        if isinstance(self._whole, Banded):
            return self._whole.submatrix(np.arange(self._variables)[self._block])
        if sparse.issparse(self._whole):
            return self._whole.tocsr()[self._block][:, self._block].toarray().astype(float)
        return np.asarray(self._whole, dtype=float)[self._block][:, self._block]

    def formed(self) -> Symmetric:
        return self._structured or super().formed()

    def diagonal(self) -> Array:
        if callable(self._whole):
            if self.cheap_to_form:
                return self._from_products.diagonal()
            return np.array([self._column(index)[index] for index in range(self.size)])
        return self._whole.diagonal()[self._block]

    def scale(self) -> Array:
        return self._scale()[self._block]

    def _use_sparsity(self) -> None:
        if (matrix := compressed(self._whole)) is not None:
            self._whole, block = matrix, self._block
            self._structured = factorisable(matrix if block is ALL else matrix[block][:, block])

    @cached_property
    def _from_products(self) -> Array:
        return np.array([self._column(index) for index in range(self.size)])

    def _column(self, index: int) -> Array:
        return self.dot(np.eye(1, self.size, index)[0])
