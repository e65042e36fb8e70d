"""How far Newton's step would still move a general function."""

import numpy as np

from solver.algorithm.subsolvers.model import LARGEST_DIAGONALISED
from solver.arrays import EPSILON, Array, finite
from solver.newton_step import NEGLIGIBLE, NOISE_MARGIN, Noise, balance, largest_share, newton_step
from solver.problem import Hessian, Remainder
from solver.workspace import Workspace

_NUDGE = 1e-13
# Round-off in a gradient, or the error of differences, can leave a step this long.
_ROUND_OFF_SHARE = 1e-6


def general_step(
    gradient: Array, hessian: Hessian, allowed: float, workspace: Workspace
) -> tuple[Array, float]:
    """Newton's step and s'Hs, with negative curvature counted as positive."""
    if not gradient.any():
        return gradient, 0.0
    if hessian.cheap_to_form and hessian.size <= LARGEST_DIAGONALISED:
        return _diagonalised_step(gradient, finite(hessian.dense()))
    squares, inverse = hessian.scale() ** 2, None
    if hessian.cheap_to_form:
        inverse = hessian.formed().inverse(_NUDGE * squares, workspace)
    return newton_step(gradient, hessian.dot, inverse or (lambda right: right / squares), allowed)


def _diagonalised_step(gradient: Array, matrix: Array) -> tuple[Array, float]:
    if gradient[~matrix.any(axis=0)].any():
        return np.full(len(gradient), np.inf), np.inf
    balanced, units = balance(matrix)
    values, axes = np.linalg.eigh(finite(balanced))
    sizes = np.maximum(np.abs(values), EPSILON * np.abs(values).max())
    step = -axes @ ((gradient / units) @ axes / sizes) / units
    return step, abs(gradient @ step)


def general_remainder(
    step: Array, squared: float, *, value: float, fall: float, reach: Array, noise: Noise
) -> Remainder:
    """With no data to compare with, a step is held against the way that the run has come.

    `fall` is how far f has come down, and `reach` how far each variable has gone.
    """
    if squared <= noise.squared:
        return Remainder(0.0, 0.0, True, noise.gradient)
    unseen = NOISE_MARGIN * (EPSILON * abs(value) + noise.squared)
    effect = np.sqrt(squared / (NEGLIGIBLE**2 * max(fall, 0) + unseen))
    share = largest_share(step, reach)
    round_off = bool(squared <= unseen or share <= _ROUND_OFF_SHARE)
    return Remainder(effect, share / NEGLIGIBLE, round_off, noise.gradient)
