"""Quick sparse least-squares fits with an intercept, by orthogonal matching pursuit."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from solver.arrays import Array

_SIZES = (1, 2, 4, 8, 16, 32)
_MOST_ENTRIES = 2**22


class SparseFit(NamedTuple):
    coefficients: Array
    intercept: float
    mean_square: float


def sparse_fits(matrix: Any, spread: Array, targets: Array, shares: Array) -> Iterator[SparseFit]:
    """With more columns each time, at one product with the matrix each."""
    rows, columns = matrix.shape
    mean, roots = shares @ targets, np.sqrt(shares)
    residuals, chosen = targets - mean, np.empty(0, dtype=np.intp)
    for size in _SIZES:
        if size > min(columns, rows // 2, _MOST_ENTRIES // rows):
            return
        pull = np.abs((shares * residuals) @ matrix) / spread
        pull[chosen] = -1
        chosen = np.append(chosen, np.argsort(-pull)[: size - len(chosen)])
        block = matrix[:, chosen] if isinstance(matrix, np.ndarray) else matrix[:, chosen].toarray()
        centre = shares @ block
        block = (block - centre) / spread[chosen]
        found = np.linalg.lstsq(block * roots[:, None], (targets - mean) * roots)[0]
        residuals = targets - mean - block @ found
        coefficients = np.zeros(columns)
        coefficients[chosen] = found / spread[chosen]
        yield SparseFit(coefficients, mean - centre @ coefficients[chosen], shares @ residuals**2)
