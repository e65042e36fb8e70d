"""Scaling as a factor and a shift for each column, which leaves the matrix itself untouched."""

from collections.abc import Callable

import numpy as np

from fitting.features.choices import Scale
from fitting.tables import Floats
from fitting.tables.statistics import Statistics


def fit_scaling(
    method: Scale, statistics: Statistics, deviations: Callable[[], Floats], indicators: int
) -> tuple[Floats | None, Floats | None]:
    """The scale and shift of the number columns, and of the 0/1 columns after them, which stay."""
    if method == "none":
        return None, None
    low, high = statistics.minimum, statistics.maximum
    if method == "minmax":
        centre, spread = low / 2 + high / 2, high / 2 - low / 2
    elif method == "standard":
        centre, spread = statistics.mean, deviations()
    else:
        centre, spread = None, statistics.magnitude
    # A column with no spread becomes exactly zero.
    varies = spread >= np.finfo(np.float64).tiny
    scale = np.divide(1.0, spread, out=np.zeros_like(spread), where=varies)
    shift = None if centre is None else np.append(-centre * scale, np.zeros(indicators))
    return np.append(scale, np.ones(indicators)), shift
