"""The norm in which `auto` measures steps on a general function."""

from collections.abc import Callable

import numpy as np

from solver.arrays import Array


def relative_scale(start: Array) -> Callable[[Array], Array] | None:
    typical = np.where(start == 0, 1.0, np.abs(start))
    return None if len(start) > 200 else lambda x: 1 / np.maximum(typical, np.abs(x))
