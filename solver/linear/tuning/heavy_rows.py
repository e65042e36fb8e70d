"""For sparse data: the diagonal, with the rows that it serves worst added by Woodbury's identity.

A long document on the border of its class can have more curvature than thousands of others
together. Each such row would cost conjugate gradients a product of its own.
"""

from functools import cache
from typing import Any

import numpy as np
from scipy import sparse

from solver.arrays import Array, finite
from solver.linear.hessian import LinearHessian
from solver.linear.matrix import DataMatrix
from solver.linear.tuning.diagonal import CentredDiagonal
from solver.linear.tuning.inverses import on_tables, shared
from solver.symmetric import Operator

# For each class. So few cost about a pass to factorise, and more gain little.
_MOST_ROWS = 128
# The identity cancels. This keeps it from claiming more digits than float32 has.
_MARGIN = 1e-4


class HeavyRows:
    """With D the diagonal and B the rows, the inverse is D^-1 (I - B' core B D^-1)."""

    def __init__(self, matrix: DataMatrix) -> None:
        self._matrix, self._diagonal = matrix, CentredDiagonal(matrix)
        self._lengths: Array | None = None

    def invert(self, hessian: LinearHessian) -> Operator:
        matrix, outputs = self._matrix, hessian.columns.outputs
        centred = self._diagonal.matrix(*shared(hessian))
        plain, diagonal = centred.inverse(), centred.diagonal[: matrix.features]
        if self._lengths is None:
            self._lengths = matrix.stored.power(2) @ (matrix.transform()[0] ** 2 / diagonal)
        loads = hessian.own_weights.T * self._lengths
        least = max(1, loads.mean())

        def of_class(output: int) -> tuple[Any, Array]:
            load = loads[output]
            rows = np.argpartition(load, -min(_MOST_ROWS, len(load)))[-_MOST_ROWS:]
            part = matrix.stored[rows := rows[load[rows] > least]]
            part.data *= np.sqrt(hessian.own_weights[rows, output]).repeat(np.diff(part.indptr))
            part.data *= 1 if matrix.scale is None else matrix.scale[part.indices]
            cells = part.indices.astype(np.intp) * outputs + output
            wide = sparse.csr_array((part.data, cells, part.indptr), (len(rows), hessian.size))
            return wide, _core(part, diagonal)

        parts, cores = zip(*matrix.workspace.map(of_class, range(outputs)), strict=True)
        ends = np.cumsum([len(core) for core in cores])
        # A change that is the same for all classes is none.
        differences = np.eye(outputs) - (outputs > 1) / outputs

        @cache
        def rounded(kind: type) -> tuple[Any, Any, Array]:
            heavy = sparse.vstack(parts, format="csr", dtype=kind)
            return heavy, heavy.T, differences.astype(kind)

        def inverse(residual: Array) -> Array:
            heavy, transposed, among = rounded(residual.dtype)
            scores = np.split(heavy @ plain(residual).dot(among).ravel(), ends[:-1])
            duals = np.concatenate(list(map(np.dot, cores, scores)), dtype=residual.dtype)
            return plain(residual - (transposed @ duals).reshape(residual.shape).dot(among))

        return on_tables(inverse if ends[-1] else plain, hessian)


def _core(rows: Any, diagonal: Array) -> Array:
    lifted = rows.copy()
    lifted.data /= diagonal[rows.indices]
    kernel = (lifted @ rows.T).toarray()
    return np.linalg.inv(finite(kernel + np.diag(1 + _MARGIN * kernel.diagonal())))
