"""The data matrix as the caller gives it."""

from dataclasses import dataclass
from typing import Any

from solver.arrays import Array


@dataclass(frozen=True)
class Design:
    """The solver sees column j as `matrix[:, j] * scale[j] + shift[j]`.

    `matrix` is an array or a SciPy sparse matrix. It is never written to and never made dense.
    """

    matrix: Any
    scale: Array | None = None
    shift: Array | None = None
