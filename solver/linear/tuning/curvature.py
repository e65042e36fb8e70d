"""The curvature that `auto` gives a non-convex penalty."""

import numpy as np

from solver.arrays import Array

_SETTLED = 0.1


def cautious_ridge(curvature: Array, slope: Array, x: Array, last_step: Array) -> Array:
    """The true curvature for a variable that has settled, and slope / x for one on the move.

    The latter belongs to a parabola that lies above the penalty, as in reweighted least squares.
    It keeps a long step from being rejected; the former brings fast convergence at the end.
    """
    above = np.where(x != 0, slope / x, curvature)
    moving = np.fmin(1, np.abs(last_step / x) / _SETTLED)
    return curvature + moving * np.maximum(above - curvature, 0)
