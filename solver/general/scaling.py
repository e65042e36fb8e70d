"""Measure a step by its effect on the function, so that units and origins do not matter.

A variable's scale is the root of its curvature: a step of 1 in that scale changes f by about 1.
"""

import numpy as np

from solver.arrays import ALL, Array, Block, finite, norm
from solver.problem import Hessian

# A variable whose effect fades, like the rate of an exponential that has died out, would be free
# to run off for good. So its curvature counts as at least this share of the last iteration's.
_MEMORY = 0.7
_LARGEST_SMALL = 200

CAUTIOUS = 1e-6
"""In a unit this much smaller, the first sigma of `auto` keeps the first step near the start."""


def is_small(hessian: Hessian) -> bool:
    """Whether its eigenvalues cost little enough to be found at every iteration."""
    return hessian.cheap_to_form and hessian.size <= _LARGEST_SMALL


def flipped(matrix: Array, scale: Array, among: Block) -> Array:
    """With the negative eigenvalues of one block, in the scaled variables, made positive."""
    if isinstance(among, np.ndarray):
        block, whole = np.ix_(among, among), matrix.copy()
        whole[block] = flipped(matrix[block], scale[among], ALL)
        return whole
    values, axes = np.linalg.eigh(finite(matrix / scale / scale[:, None]))
    axes *= scale[:, None]
    return matrix - 2 * (axes * np.minimum(values, 0)) @ axes.T


def own_curvatures(gradient: Array, hessian: Hessian, *, alike: bool) -> Array:
    """If the variables are to be `alike`, the curvature along the gradient stands for all."""
    if not alike:
        return np.abs(hessian.diagonal())
    along = norm(hessian.dot(gradient / norm(gradient))) if gradient.any() else 0.0
    return np.full(len(gradient), along)


def diagonal_misleads(hessian: Hessian) -> bool:
    """Among many variables of a non-convex function, some are always near an inflection."""
    return hessian.size > _LARGEST_SMALL and bool((hessian.diagonal() < 0).any())


def remembered(curvatures: Array, earlier: Array | None) -> Array:
    known = np.nan_to_num(curvatures, posinf=0)
    return known if earlier is None else np.maximum(known, _MEMORY * earlier)


def coupled(curvatures: Array, hessian: Hessian, others: Block) -> Array:
    """Near a saddle a variable may have little curvature of its own, and much with `others`."""
    if not is_small(hessian):
        return curvatures
    through_others = np.square(hessian.dense() / np.sqrt(curvatures))[:, others]
    return np.maximum(curvatures, np.nan_to_num(through_others, posinf=0).max(axis=1, initial=0))


def scale_from(curvatures: Array, gradient: Array, change: float) -> Array:
    """A variable with no curvature goes by its slope. `change` is a typical one of f."""
    squares = np.where(curvatures > 0, curvatures, gradient**2 / change)
    return np.sqrt(np.where((squares > 0) & (squares < np.inf), squares, change))


def typical_change(value: float, gradient: Array, curvatures: Array) -> float:
    """What the variables promise one by one, unless a faint curvature makes that more than f."""
    promises = np.square(gradient / np.sqrt(curvatures))
    known = [
        each for each in (promises[np.isfinite(promises)].sum(), abs(value)) if 0 < each < np.inf
    ]
    return min(known, default=1.0)
