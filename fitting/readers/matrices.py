"""The stored forms of a matrix: float64 in C order, or CSR with sorted indices."""

from typing import Any

import numpy as np
from scipy import sparse

from fitting.errors import InvalidInput
from fitting.tables import Matrix

# From here on, 8 bytes for every cell are no more than 12 for every entry.
_DENSE_FROM = 2 / 3


def checked(array: Any) -> Any:
    """For what a library loaded. SciPy's routines trust the indices, so they are checked first."""
    if sparse.issparse(array) and array.format in ("csr", "csc", "bsr"):
        array.check_format(full_check=True)
    return array


def stored_form(matrix: Any, what: str = "The matrix") -> Matrix:
    if matrix.dtype.kind not in "biuf":
        holds = {"c": "complex numbers", "U": "text", "S": "text"}.get(matrix.dtype.kind)
        raise InvalidInput(f"{what} holds {holds or 'no numbers'}; only real numbers can be used.")
    if not sparse.issparse(matrix):
        return np.ascontiguousarray(matrix, dtype=np.float64)
    rows = sparse.csr_array(matrix, dtype=np.float64)
    rows.sum_duplicates()
    if rows.nnz >= _DENSE_FROM * rows.shape[0] * rows.shape[1]:
        return rows.toarray()
    rows.eliminate_zeros()
    index_type = sparse.get_index_dtype(maxval=max(rows.nnz, *rows.shape))
    rows.indices, rows.indptr = sparse.safely_cast_index_arrays(rows, index_type)
    return rows
