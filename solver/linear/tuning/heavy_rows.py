"""For sparse data: the diagonal, with the rows that it serves worst added by Woodbury's identity.

A long document on the border of its class can have more curvature than thousands of others
together. Each such row would cost conjugate gradients a product of its own.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from scipy import sparse

from solver.arrays import Array, finite
from solver.linear.hessian import LinearHessian
from solver.linear.matrix import DataMatrix
from solver.linear.tuning.diagonal import CentredDiagonal
from solver.linear.tuning.inverses import on_tables, shared, with_intercept
from solver.symmetric import Operator

# For each class. So few cost about a pass to factorise, and more gain little.
_MOST_ROWS = 128
# The identity cancels. This keeps it from claiming more digits than float32 has.
_MARGIN = 1e-4
_FAR = 100


class HeavyRows:
    """With D the diagonal and B the rows, the inverse is D^-1 (I - B' core B D^-1)."""

    def __init__(self, matrix: DataMatrix) -> None:
        self._matrix, self._diagonal = matrix, CentredDiagonal(matrix)
        self._lengths: Array | None = None

    def invert(self, hessian: LinearHessian) -> Operator:
        matrix, outputs = self._matrix, hessian.columns.outputs
        mass, mean, diagonal = self._diagonal.parts(*shared(hessian))
        mean, diagonal = mean[: matrix.features], diagonal[: matrix.features]
        # A column far from zero would make every row look heavy, and centring has dealt with it.
        scale, shift = matrix.transform()
        scale = scale * (mass * (mean - shift) ** 2 < _FAR * diagonal)
        if self._lengths is None:
            self._lengths = matrix.stored.power(2) @ (scale**2 / diagonal)
        loads = hessian.own_weights.T * self._lengths
        least = max(1, loads.mean())

        def of_class(output: int) -> tuple[Any, Array]:
            load = loads[output]
            rows = np.argpartition(load, -min(_MOST_ROWS, len(load)))[-_MOST_ROWS:]
            part = matrix.stored[rows := rows[load[rows] > least]]
            part.data *= np.sqrt(hessian.own_weights[rows, output]).repeat(np.diff(part.indptr))
            part.data *= scale[part.indices]
            cells = part.indices.astype(np.intp) * outputs + output
            lifted = part.data / diagonal[part.indices], cells, part.indptr
            return sparse.csr_array(lifted, (len(rows), mean.size * outputs)), _core(part, diagonal)

        parts, cores = zip(*matrix.workspace.each(of_class, range(outputs)), strict=True)
        inverse = _woodbury(diagonal, parts, cores)
        return on_tables(
            with_intercept(inverse, mean, mass) if matrix.intercept else inverse, hessian
        )


def _woodbury(diagonal: Array, parts: Sequence[Any], cores: Sequence[Array]) -> Operator:
    """It keeps the precision of its argument. `parts` are B D^-1, class by class."""
    outputs, ends = len(parts), np.cumsum([len(core) for core in cores])[:-1]

    @cache
    def rounded(kind: type) -> tuple[Any, Any, Array, Array]:
        lifted = sparse.vstack(parts, format="csr", dtype=kind)
        # NumPy is slow to broadcast over short rows.
        table: Array = (1 / diagonal).astype(kind).repeat(outputs).reshape(-1, outputs)
        return lifted, lifted.T, table, (np.eye(outputs) - 1 / outputs).astype(kind)

    def inverse(residual: Array) -> Array:
        lifted, transposed, table, differences = rounded(residual.dtype)

        def among(values: Array) -> Array:
            """A change that is the same for all classes is none."""
            return values if outputs == 1 else values @ differences

        scores = np.split(lifted @ among(residual).ravel(), ends)
        duals = np.concatenate(list(map(np.dot, cores, scores)), dtype=residual.dtype)
        guess = table * residual
        guess -= among((transposed @ duals).reshape(residual.shape))
        return guess

    return inverse


def _core(rows: Any, diagonal: Array) -> Array:
    lifted = rows.copy()
    lifted.data /= diagonal[rows.indices]
    kernel = (lifted @ rows.T).toarray()
    return np.linalg.inv(finite(kernel + np.diag(1 + _MARGIN * kernel.diagonal())))
