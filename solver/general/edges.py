"""A function on its bounds, where its formula often breaks down: sqrt(x), x log x, x^1.5 at 0.

What is undefined there is taken from just inside. That makes a bound a place to rest, but not one
to leave from if the slope is infinite: such a gradient stays not finite, and the point is refused.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from solver.arrays import Array
from solver.nonsmooth import NonSmooth

# Distances from a bound, as shares of a variable's size: for a limit, for a curvature that a step
# can be based on, and for a start.
LIMIT, NEARBY, CLEAR = 1e-100, 1e-8, 1e-2
_APPROACH = (1e-3, 1e-6)
_ROUND_OFF = 1e-12


def on_bounds(box: NonSmooth, x: Array) -> Array:
    """Fixed variables do not count, since they have no inside."""
    return (x == box.low) != (x == box.high)


def stepped_inside(box: NonSmooth, x: Array, share: float, which: Array | bool = True) -> Array:
    sizes = np.minimum(np.maximum(np.abs(x), 1), box.high - box.low)
    distances = np.maximum(share * sizes, np.spacing(np.abs(x))) * (on_bounds(box, x) & which)
    return box.inside(np.where(x == box.low, x + distances, x - distances))


def attempt(function: Callable[[Array], Any], box: NonSmooth, x: Array) -> Any:
    """`math` raises where NumPy returns NaN. Any other fault will show again inside."""
    try:
        return function(x)
    except (ArithmeticError, ValueError):
        if not on_bounds(box, x).any():
            raise
        return np.nan


def value_within(box: NonSmooth, value: Callable[[Array], float], x: Array) -> float:
    found = attempt(value, box, x)
    if not (np.isnan(found) and on_bounds(box, x).any()):
        return found
    # The values must close in. Those of log(x) do not, and (exp(x) - 1) / x cancels to a false 0.
    far, near, limit = (value(stepped_inside(box, x, share)) for share in (*_APPROACH, LIMIT))
    return limit if abs(limit - near) <= abs(near - far) + _ROUND_OFF * abs(near) else np.nan


def gradient_within(box: NonSmooth, gradient: Callable[[Array], Array], x: Array) -> Array:
    found = np.full(len(x), attempt(gradient, box, x), dtype=float)
    found[(box.low == box.high) & ~np.isfinite(found)] = 0.0
    if (known := np.isfinite(found)).all() or not (edge := on_bounds(box, x)).any():
        return found
    limits = np.where(known, found, gradient(stepped_inside(box, x, LIMIT)))
    limits[(box.low == box.high) & ~known] = 0.0
    return np.where(edge & ~known & (box.smallest_subgradient(x, limits) != 0), np.nan, limits)


def hessian_within(box: NonSmooth, hessian: Callable[[Array], Any], x: Array) -> Any:
    edge, fixed = on_bounds(box, x), box.low == box.high
    if not (edge.any() or fixed.any()):
        return hessian(x)

    def probed(at: Array) -> tuple[Any, Array]:
        """The Hessian, and which of its rows are not finite."""
        found = _without(fixed, hessian(at))
        return found, ~np.isfinite(_times(found, 1.0 * edge)) if edge.any() else edge

    found, faulty = (
        outcome if isinstance(outcome := attempt(probed, box, x), tuple) else (None, edge)
    )
    if not faulty.any():
        return found
    culprits = faulty if (faulty & edge).any() else edge
    return _without(fixed, hessian(stepped_inside(box, x, NEARBY, culprits)))


def _times(hessian: Any, vector: Array) -> Array:
    return hessian(vector) if callable(hessian) else hessian.dot(vector)


def _without(fixed: Array, hessian: Any) -> Any:
    """Rid of what is not finite in the fixed variables, which no step needs."""
    if not fixed.any() or np.isfinite(_times(hessian, 1.0 * fixed)).all():
        return hessian
    if isinstance(hessian, np.ndarray):
        return np.where(fixed | fixed[:, None], 0.0, hessian)
    return lambda vector: np.where(fixed, 0.0, _times(hessian, vector * ~fixed))
