"""Order the variables of a sparse symmetric matrix so that its factor stays small."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.csgraph import reverse_cuthill_mckee

from solver.arrays import Array

# A band this narrow costs less to factorise than to improve.
_NARROW = 8


class Layout(NamedTuple):
    """In this order the matrix is a band, bordered by `border` full rows and columns at its end."""

    order: Array
    bandwidth: int
    border: int

    @property
    def width(self) -> int:
        """Entries in a column of the Cholesky factor. Each takes about as many operations."""
        return self.bandwidth + 1 + self.border


def narrowest_layout(matrix: Any, widest: float) -> Layout | None:
    """The best of the given order and reverse Cuthill-McKee orders, if it is within `widest`.

    A variable that meets many others would widen any band, so such hubs are tried as the border.
    """
    degrees = np.diff(matrix.indptr)
    given = Layout(np.arange(len(degrees)), _bandwidth(matrix, np.arange(len(degrees))), 0)
    best = given if given.width <= widest else None
    limits = 2.0 ** np.arange(1, np.log2(2 * widest + 2) + 1)
    for border in sorted({int((degrees > limit).sum()) for limit in limits}):
        if best is not None:
            widest = best.width - 1
        if border >= min(widest, len(degrees)) or (best and best.width <= _NARROW):
            break
        by_degree = np.argsort(degrees, kind="stable")
        rest, hubs = np.split(by_degree, [len(degrees) - border])
        rest.sort()
        inner = matrix[rest][:, rest]
        for order in np.arange(len(rest)), reverse_cuthill_mckee(inner, symmetric_mode=True):
            layout = Layout(np.concatenate([rest[order], hubs]), _bandwidth(inner, order), border)
            if layout.width <= widest:
                best, widest = layout, layout.width - 1
    return best


def _bandwidth(matrix: Any, order: Array) -> int:
    place = np.empty(len(order), dtype=int)
    place[order] = np.arange(len(order))
    rows = np.repeat(place, np.diff(matrix.indptr))
    return int(np.abs(rows - place[matrix.indices]).max(initial=0))
