"""Judge a step on a general function against the size of each variable, so units do not matter."""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Array

# Larger problems may be solved by Krylov steps, for which sizes make a poor preconditioner.
_MOST_SCALED = 200
# With `auto`'s first sigma of 1e-3, the first step then changes a variable by about its own size.
_CAUTION = 1e3
_NEGLIGIBLE_START = 1e-6
_SETTLED_SHARE_OF_X = 1e-4
_SETTLED_SHARE_OF_SIZE = 1e-10


@dataclass(frozen=True)
class RelativeScale:
    """The `scale` of a `SmoothProblem`: a variable's size is the larger of |x| and its first size.

    Scaling by curvature instead frees a variable whose effect has faded, such as the rate of an
    exponential that has died out, to run off for good.
    """

    first_sizes: Array
    unit: float
    """Its cube is in the units of f, which leaves sigma with none."""

    def __call__(self, x: Array) -> Array:
        return self.unit / np.maximum(self.first_sizes, np.abs(x))

    def is_settled(self, x: Array, gradient: Array, hessian: Array) -> bool:
        """Whether Newton's step is small. A small gradient may only mean small units."""
        if gradient[hessian.diagonal() == 0].any():
            return False
        balanced, units = balance(hessian)
        if not np.isfinite(balanced).all():
            return True
        step = np.linalg.lstsq(balanced, gradient / units)[0] / units
        allowed = _SETTLED_SHARE_OF_X * np.abs(x) + _SETTLED_SHARE_OF_SIZE * self.first_sizes
        return bool((np.abs(step) <= allowed).all())


@np.errstate(all="ignore")
def relative_scale(start: Array, value: float, gradient: Array) -> RelativeScale | None:
    """The scale for a run, from the objective and its gradient at the start."""
    if len(start) > _MOST_SCALED:
        return None
    # A start of zero says nothing of a size, so take the move that would change f by its own size.
    reach = np.abs((value or 1.0) / gradient).clip(max=1.0)
    sizes = np.where(np.abs(start) > _NEGLIGIBLE_START * reach, np.abs(start), reach)
    unit = float(np.cbrt(_CAUTION * np.abs(gradient) @ sizes))
    return RelativeScale(sizes, unit if 0 < unit < np.inf else 1.0)


def balance(matrix: Array) -> tuple[Array, Array]:
    """The matrix in the variables units * s, with 1, -1 or 0 on its diagonal, and the units."""
    units = np.sqrt(np.abs(matrix.diagonal()))
    units[units == 0] = 1.0
    return matrix / units / units[:, None], units
