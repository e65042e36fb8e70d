"""Newton's step, found and judged for the test of convergence.

Its squared length s'Hs is twice the decrease that is left. No change of the variables' units or
origins alters that.
"""

from typing import NamedTuple

import numpy as np

from solver.arrays import EPSILON, Array, finite, norm
from solver.problem import Remainder
from solver.symmetric import Operator

NEGLIGIBLE = 1e-4
"""A step that changes a fit by this share of its residuals, and so its loss by about 1e-8."""
POLISHED = 1e-7
"""The share that is aimed at where more digits are cheap."""
EXPLAINED_SHARE = 1e-12
"""A perfect fit leaves no residual to compare with, so this much of what it explains counts too."""
FIT_NOISE = NEGLIGIBLE**2
"""The residuals of data far from zero keep few digits, and so does the loss."""
NOISE_MARGIN = 100
"""A bound on squared round-off counts each operation once, and a formula has many."""

_MOST_PRODUCTS = 30
# How far a preconditioner is trusted not to overstate the curvature.
_DISTRUST = 1e4


def newton_step(
    gradient: Array, times: Operator, inverse: Operator, allowed: float, ridge: float = 0
) -> tuple[Array, float]:
    """Conjugate gradients, until it is plain whether s'Hs is within `allowed`. Returns both.

    `ridge` is the least curvature in the directions that `inverse` may misjudge.
    """
    step, residual, squared = np.zeros_like(gradient), -gradient, 0.0
    direction = guess = inverse(residual)
    rest = finite(float(residual @ guess))
    for _ in range(_MOST_PRODUCTS):
        hidden = _DISTRUST * rest
        if ridge > 0:
            hidden = min(hidden, rest + residual @ residual / ridge)
        if squared + hidden <= allowed or squared > allowed:
            break
        product = times(direction)
        if not (curvature := abs(direction @ product)) > 0:
            return direction, np.inf
        length = rest / curvature
        step, residual = step + length * direction, residual - length * product
        squared += float(length * rest)
        guess, before = inverse(residual), rest
        rest = float(residual @ guess)
        direction = guess + rest / before * direction
    return step + guess, squared + abs(rest)


class Noise(NamedTuple):
    """What one rounding of each variable does to s'Hs, and to the gradient's norm."""

    squared: float = 0.0
    gradient: float = 0.0

    @classmethod
    def of(cls, x: Array, curvatures: Array, other: float = 0.0) -> "Noise":
        """`other` is the size, in the units of f, of what else gets rounded."""
        roots = np.sqrt(np.abs(curvatures))
        length = EPSILON * np.hypot(norm(roots * x), np.sqrt(other))
        return cls(length * length, length * norm(roots))


def fit_remainder(
    x: Array, step: Array, squared: float, dispersion: float, noise: Noise, *, by_variable: bool
) -> Remainder:
    """For a fit to data. `dispersion` is s'Hs for a step as large as the residuals."""
    if squared <= noise.squared:
        return Remainder(0.0, 0.0, True, noise.gradient)
    unseen = NOISE_MARGIN * noise.squared
    effect = np.sqrt(squared / (NEGLIGIBLE**2 * dispersion + unseen))
    share = np.sqrt(squared / dispersion)
    worst = max(share, largest_share(step, x)) if by_variable else share
    round_off = squared <= (NEGLIGIBLE / 10) ** 2 * dispersion + unseen
    return Remainder(effect, worst / POLISHED, bool(round_off), noise.gradient)


def largest_share(step: Array, sizes: Array) -> float:
    return np.abs(step / sizes).max(initial=0.0, where=step != 0)


def balance(matrix: Array) -> tuple[Array, Array]:
    """The matrix in the variables units * s, with 1, -1 or 0 on its diagonal, and the units."""
    units = np.sqrt(np.abs(matrix.diagonal()))
    units[units == 0] = 1.0
    return matrix / units / units[:, None], units
