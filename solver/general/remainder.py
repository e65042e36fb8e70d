"""How far Newton's step would still move a general function."""

import numpy as np

from solver.algorithm.subsolvers.model import LARGEST_DIAGONALISED
from solver.arrays import EPSILON, Array, finite
from solver.general.trail import Trail
from solver.newton_step import NEGLIGIBLE, NOISE_MARGIN, Noise, balance, largest_share, newton_step
from solver.problem import Hessian, Remainder
from solver.workspace import Workspace

_NUDGE = 1e-13
# Seen from afar, any minimum looks like a singular one, which Newton's method nears at a steady
# pace. So a step that has not shrunk suddenly must be a far smaller share of the way.
_SUDDEN, _STEADY_SHARE = 1e-5, 1e-8
UNSETTLED = 1e-3
"""A variable with this share of its way still to go is worth a warning."""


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
    step: Array, squared: float, *, value: float, trail: Trail, last_squared: float, noise: Noise
) -> Remainder:
    """With no data to compare with, a step is held against the way that the run has come.

    `last_squared` is s'Hs for the step that led here, and infinite if there was none.
    """
    if squared <= noise.squared:
        return Remainder(0.0, 0.0, True, noise.gradient)
    share, fall = largest_share(step, trail.reach), max(trail.first_value - value, 0)
    if value < 0 and share > UNSETTLED:
        # Above zero, f can seldom fall much further. Below, nothing says so.
        fall = min(fall, -value)
    unseen = NOISE_MARGIN * (EPSILON * abs(value) + noise.squared)
    effect = np.sqrt(squared / (NEGLIGIBLE**2 * fall + unseen))
    detail = share / (
        NEGLIGIBLE if squared <= max(_SUDDEN * last_squared, unseen) else _STEADY_SHARE
    )
    # Terms of f as large as x'Hx may cancel, and then f tells only half of the digits of x.
    round_off = squared <= unseen + NOISE_MARGIN * noise.squared / EPSILON
    return Remainder(effect, detail, bool(round_off), noise.gradient)
