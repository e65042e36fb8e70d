"""The cubic model plus the non-smooth term, minimised over a block whose Hessian is at hand.

Coordinate descent finds which variables rest. Where it is slow, Newton steps finish the others.
"""

import numpy as np

from solver.arrays import EPSILON, Array, norm
from solver.compiled.coordinates import descend_face, move, sweep
from solver.errors import NumericalError
from solver.linear.active.block import ActiveBlock
from solver.linear.data_term import Predictions
from solver.linear.hessian import jacobi_scale
from solver.linear.tuning.inverses import JITTERS
from solver.nonsmooth import NonSmooth
from solver.problem import Step
from solver.symmetric import cholesky

_MOST_ROUNDS, _MOST_SHIFTS = 30, 30
# Below this share of its diagonal entry, a pivot of a float32 Hessian is mostly round-off.
_LEAST_ROUGH_PIVOT = 1e-5
# It keeps a variable with no curvature from dividing by zero.
_LEAST_SHIFT = 1e-30
# A call of a kernel cannot be stopped, so it touches at most this many entries.
_LONGEST_CALL = 4e8
_ROUND_OFF = 16 * EPSILON


class BlockModel:
    """All is over the block, in its centred variables. `ridge` is the penalty's curvature.

    The cubic term acts as a shift, sigma |s| / 2, on the Hessian in the variables scale * s.
    """

    def __init__(self, block: ActiveBlock, ridge: Array, term: NonSmooth) -> None:
        self._block, self._workspace = block, block.matrix.workspace
        self._ridge, self._term = ridge, term
        self._units = self._scale = jacobi_scale(block.hessian.diagonal(), ridge)
        self._shift = _LEAST_SHIFT

    def steepness(self, x: Array, gradient: Array) -> float:
        """The norm of the smallest subgradient, whatever the units of the columns."""
        return norm(self._term.smallest_subgradient(x, gradient) / self._units)

    def cubic_step(self, x: Array, gradient: Array, sigma: float, share: float) -> Step:
        """The first shift is right for a diagonal Hessian. It is raised while the cubic term takes
        back more than half of what the step gains."""
        smallest = self._term.smallest_subgradient(x, gradient)
        pull, steepness = sigma * norm(smallest / self._scale), norm(smallest / self._units)
        self._shift = max(pull / (1 + np.sqrt(1 + 2 * pull)), self._shift)
        for _ in range(_MOST_SHIFTS):
            step = self._step(x, gradient, share * steepness / np.sqrt(1 + self._shift))
            wanted = sigma * step.length / 2
            too_long = wanted * step.length**2 / 3 > step.predicted_decrease / 2
            if not (too_long and wanted > self._shift):
                break
            self._shift = max(2 * self._shift, np.sqrt(self._shift) * np.sqrt(wanted))
        return step

    def correction(self, x: Array, gradient: Array, stiffness: float, tolerance: float) -> Step:
        """A step with the Hessian times `stiffness`. Each is bolder than the last."""
        self._shift = max(self._shift / 4, _LEAST_SHIFT)
        return self._step(x, gradient, tolerance, stiffness)

    def newton_step(self, x: Array, gradient: Array) -> Step:
        """For the check of an answer, so it must find a long way down that has next to no slope."""
        if (steepness := self.steepness(x, gradient)) <= _ROUND_OFF * norm(gradient / self._units):
            return Step(np.zeros(len(x)), 0.0, 0.0, 0.0)
        return self._step(x, gradient, 1e-3 * steepness, thorough=True)

    def distrust(self, step: Step, at: Predictions) -> None:
        """Make the next step much shorter than this one, which the function did not follow.

        Sigma alone may not: a variable whose rows are all fitted has almost no curvature, and leaps
        to its kink under any shift. So from now on each is measured as if its rows were typical.
        """
        if self._scale is self._units:
            self._scale = np.hypot(self._units, np.sqrt(self._block.typical_diagonal(at)))
        # Under this shift, that step would gain nothing.
        even = 2 * step.predicted_decrease / norm(self._scale * step.vector) ** 2
        self._shift = np.fmax(4 * self._shift, even if even < np.inf else 0)

    def _step(
        self,
        x: Array,
        gradient: Array,
        tolerance: float,
        stiffness: float = 1.0,
        *,
        thorough: bool = False,
    ) -> Step:
        extra = self._ridge / stiffness + self._shift * self._scale**2
        term = self._term._replace(weights=self._term.weights / stiffness)
        tolerance = max(tolerance, _ROUND_OFF * norm(gradient / self._units)) / stiffness
        while not (
            found := self._minimiser(x, gradient / stiffness, extra, term, tolerance, thorough)
        ):
            self._block.refine()
        s, turn = found[0] - x, stiffness * found[1] - gradient
        length, slope = norm(self._scale * s), gradient @ s + self._term.change(x, s)
        return Step(s, slope, s @ turn - stiffness * self._shift * length * length, length)

    def _minimiser(
        self,
        x: Array,
        slope: Array,
        extra: Array,
        term: NonSmooth,
        tolerance: float,
        thorough: bool,
    ) -> tuple[Array, Array] | None:
        """Of a quadratic plus the term, with its gradient there. None if float32 is too rough."""
        hessian, x, settled, size = self._block.hessian, x.copy(), False, np.inf
        # About as many as a factorisation costs.
        sweeps = min(20 + len(x) // 16, _repeats(len(x)))
        for _ in range(_MOST_ROUNDS):
            self._workspace.poll()
            before, size = size, sweep(hessian, extra, x, slope, *term, tolerance, sweeps)
            near_enough = not size > tolerance and (settled or not thorough)
            if near_enough or (settled and size == before):
                break
            if not len(free := np.flatnonzero(term.smooth_at(x))):
                break
            if (factor := self._factor(free, extra[free])) is None:
                return None
            target, sweeps = x.copy(), min(sweeps, 4)
            target[free], settled = _descend(factor, x[free], slope[free], term.over(free))
            move(hessian, extra, x, slope, target)
        return x, slope

    def _factor(self, free: Array, extra: Array) -> Array | None:
        """The upper Cholesky factor, nudged until there is one. None if float32 is too rough."""
        hessian, squares = self._block.hessian, self._units[free] ** 2
        for jitter in JITTERS:
            matrix = hessian.take(free, 0).take(free, 1).astype(float, copy=False)
            matrix.ravel()[:: len(free) + 1] += extra + jitter * squares
            lower = cholesky(matrix.T, self._workspace)
            if self._block.rough and (
                lower is None or (lower.diagonal() ** 2 < _LEAST_ROUGH_PIVOT * squares).any()
            ):
                return None
            if lower is not None:
                return np.ascontiguousarray(lower.T)
        raise NumericalError("The Hessian is not finite.")


def _descend(factor: Array, x: Array, slope: Array, term: NonSmooth) -> tuple[Array, bool]:
    """Move variables that are at no kink or bound, and tell whether they reach their best."""
    _, low, high = term.face(x)
    slope += term.weights * np.sign(x)
    return x, descend_face(factor, x, slope, np.empty(len(x)), low, high, _repeats(len(x)))


def _repeats(size: int) -> int:
    return int(_LONGEST_CALL / size**2) + 1
