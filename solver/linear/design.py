"""The data matrix as the caller gives it."""

from dataclasses import dataclass
from typing import Any

from solver.arrays import Array


@dataclass(frozen=True)
class Design:
    """A data matrix with its columns scaled and shifted, at no cost in memory.

    The solver sees column j as `matrix[:, j] * scale[j] + shift[j]`, and the coefficients that it
    finds belong to those columns.

    Parameters
    ----------
    matrix : array or SciPy sparse matrix of shape (rows, columns)
        It is never written to and never made dense.
    scale, shift : array of shape (columns,), optional
        The defaults are 1 and 0.
    """

    matrix: Any
    scale: Array | None = None
    shift: Array | None = None
