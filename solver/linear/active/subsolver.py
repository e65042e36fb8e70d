"""The cubic model plus the non-smooth term, minimised over a block whose Hessian is at hand.

Coordinate descent finds which variables rest. Where it is slow, Newton steps finish the others.
"""

import numpy as np

from solver.arrays import EPSILON, Array, norm
from solver.compiled.coordinates import descend_face, sweep
from solver.errors import NumericalError
from solver.linear.active.block import ActiveBlock
from solver.linear.hessian import jacobi_scale
from solver.nonsmooth import NonSmooth
from solver.problem import Step
from solver.symmetric import cholesky

_MOST_ROUNDS, _MOST_SHIFTS = 30, 30
_JITTERS = (1e-13, 1e-10, 1e-6, 1e-2)
# Below this share of its diagonal entry, a pivot of a float32 Hessian is mostly round-off.
_LEAST_ROUGH_PIVOT = 1e-5
_LEAST_SHIFT = 1e-30
# A call of a kernel cannot be stopped, so it touches at most this many entries.
_LONGEST_CALL = 4e8


class Coordinates:
    """`gradient` and `x` are over the block, in its centred variables; `ridge` is the penalty's.

    A step ends once the model's smallest subgradient is within `tolerance`. A `thorough` one ends
    with a Newton step in any case, which shows a long way that has next to no slope.
    """

    def __init__(
        self,
        block: ActiveBlock,
        x: Array,
        gradient: Array,
        ridge: Array,
        term: NonSmooth,
        tolerance: float,
        *,
        thorough: bool = False,
    ) -> None:
        self._block, self._workspace = block, block.matrix.workspace
        self._x, self._gradient, self._ridge, self._term = x, gradient, ridge, term
        self._tolerance, self._thorough = max(tolerance, 16 * EPSILON * norm(gradient)), thorough
        self._scale = jacobi_scale(block.hessian.diagonal(), ridge)
        self._steepness = norm(term.smallest_subgradient(x, gradient) / self._scale)

    def step(self, sigma: float) -> Step:
        """The cubic term acts as a shift, sigma |s| / 2, on the scaled Hessian.

        The first guess is right for a diagonal Hessian. It is raised while the cubic term takes
        back more than half of what the step gains.
        """
        pull = sigma * self._steepness
        shift = max(pull / (1 + np.sqrt(1 + 2 * pull)), _LEAST_SHIFT)
        for _ in range(_MOST_SHIFTS):
            step = self._shifted_step(shift)
            wanted = sigma * step.length / 2
            if not wanted * step.length**2 / 3 > step.predicted_decrease / 2 or wanted <= shift:
                break
            shift = max(2 * shift, np.sqrt(shift) * np.sqrt(wanted))
        return step

    def _shifted_step(self, shift: float) -> Step:
        extra = self._ridge + shift * self._scale**2
        x, slope = self._x.copy(), self._gradient.copy()
        # About as many sweeps as a factorisation costs.
        sweeps = min(20 + len(x) // 16, int(_LONGEST_CALL / len(x) ** 2) + 1)
        settled, size = False, np.inf
        for _ in range(_MOST_ROUNDS):
            self._workspace.poll()
            hessian, before = self._block.hessian, size
            size = sweep(hessian, extra, x, slope, *self._term, self._tolerance, sweeps)
            near_enough = not size > self._tolerance and (settled or not self._thorough)
            if near_enough or (settled and size == before):
                break
            settled, sweeps = self._descend_face(x, slope, extra), min(sweeps, 4)
            slope = self._gradient + self._block.hessian @ (x - self._x) + extra * (x - self._x)
        s = x - self._x
        curvature = s @ (self._block.hessian @ s + self._ridge * s)
        change = self._gradient @ s + self._term.change(self._x, s)
        return Step(s, change, curvature, norm(self._scale * s))

    def _descend_face(self, x: Array, slope: Array, extra: Array) -> bool:
        """Move the variables that are at no kink or bound. True if they reach their best."""
        free = np.flatnonzero(self._term.smooth_at(x))
        if not len(free):
            return True
        if (factor := self._factor(free, extra[free])) is None:
            self._block.refine()
            return False
        moved, face = x[free], self._term.over(free).face(x[free])
        slope = slope[free] + face.weights * np.sign(moved)
        most = int(_LONGEST_CALL / len(free) ** 2) + 1
        settled = descend_face(factor, moved, slope, 0 * slope, face.low, face.high, most)
        x[free] = moved
        return settled

    def _factor(self, free: Array, extra: Array) -> Array | None:
        """The upper Cholesky factor, nudged until there is one. None if float32 is too rough."""
        block, squares = self._block, self._scale[free] ** 2
        for jitter in _JITTERS:
            matrix = block.hessian.take(free, 0).take(free, 1)
            matrix.ravel()[:: len(free) + 1] += extra + jitter * squares
            lower = cholesky(matrix.T, self._workspace)
            if block.rough and (
                lower is None or (lower.diagonal() ** 2 < _LEAST_ROUGH_PIVOT * squares).any()
            ):
                return None
            if lower is not None:
                return lower.T
        raise NumericalError("The Hessian is not finite.")
