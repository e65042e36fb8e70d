"""A point of a curve fit, which knows that its function is a sum of squares."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from solver.arrays import ALL, Array, Block, norm
from solver.formulas.gauss_newton import safer_curvature
from solver.formulas.residuals import Residuals
from solver.general import edges
from solver.general.point import Functions, GeneralPoint
from solver.general.scaling import CAUTIOUS
from solver.general.trail import Trail
from solver.newton_step import EXPLAINED_SHARE, FIT_NOISE, Noise, fit_remainder
from solver.problem import Hessian, Remainder
from solver.symmetric import Dense, Operator
from solver.workspace import Workspace


class CurvePoint(GeneralPoint):
    value_noise = FIT_NOISE

    def __init__(
        self,
        residuals: Residuals,
        functions: Functions,
        workspace: Workspace,
        x: Array,
        trail: Trail | None,
    ) -> None:
        super().__init__(functions, workspace, x, trail)
        self._residuals = residuals

    def _given_model(self, block: Block) -> Hessian:
        return self._block_of(
            safer_curvature(self._hessian, self._gauss_newton, self._moving), block
        )

    def remainder(self) -> Remainder:
        targets, weighed = self._residuals.targets, self._residuals.weighed
        explained = norm(weighed(targets - targets.mean())) ** 2
        dispersion = 2 * (self.value + EXPLAINED_SHARE * explained)
        x, curvatures = self.x[self._moving], self._gauss_newton.diagonal()[self._moving]
        noise = Noise.of(x, curvatures, 2 * norm(weighed(targets)) ** 2)
        step, squared = self._newton_step(0.0)
        return fit_remainder(self.x, step, squared, dispersion, noise, by_variable=True)

    def corrected(self, step: Array, inverse: Operator, shift: float) -> Array:
        """Refit the parameters that enter linearly, whose best values lie on a tight curve."""
        step, linear = super().corrected(step, inverse, shift), self._bends == 0
        after = self.x_after(ALL, step)
        free = np.full(len(after), True) if self.term is None else self.term.smooth_at(after)
        if linear[free].all() or not (linear := linear & free).any():
            return step
        residuals = self._residuals.at(after)
        columns = self._residuals.jacobian(after)[:, linear]
        damping = shift * self._scale[linear] ** 2
        if (solve := Dense(2 * columns.T @ columns).inverse(damping, self._workspace)) is None:
            return step
        refitted = step.copy()
        refitted[linear] -= solve(2 * residuals @ columns)
        # Through a change of sign, two terms of a model would trade places.
        if ((better := self.x_after(ALL, refitted)) * after < 0).any():
            return step
        return refitted if norm(self._residuals.at(better)) < norm(residuals) else step

    def _bend(self, step: Array) -> Array:
        """From what the linear model misses at x + s, as in geodesic acceleration."""
        after = self._residuals.at(self.x_after(ALL, step))
        missed = after - self._residuals.at(self.x) - self._jacobian @ step
        return 2 * missed @ self._jacobian

    def _at(self, x: Array, trail: Trail) -> "CurvePoint":
        return CurvePoint(self._residuals, self._functions, self._workspace, x, trail)

    def _first_unit(self) -> float:
        return CAUTIOUS * (self.value or 1.0)

    def _within_bounds(self, derivatives: Callable[[Array], Array]) -> Array:
        """Derivatives by parameter, from just inside a bound on which they are not finite."""
        found = derivatives(self.x)
        if self.term is None or (known := np.isfinite(found)).all():
            return found
        inside = derivatives(edges.stepped_inside(self.term, self.x, edges.NEARBY))
        return np.where(known, found, np.where(self.term.low < self.term.high, inside, 0.0))

    @cached_property
    def _jacobian(self) -> Array:
        return self._within_bounds(self._residuals.jacobian)

    @cached_property
    def _bends(self) -> Array:
        return self._within_bounds(self._residuals.bends)

    @cached_property
    def _gauss_newton(self) -> Array:
        return 2 * self._jacobian.T @ self._jacobian

    @cached_property
    def _own_curvatures(self) -> Array:
        """The larger of the two terms in the Hessian's diagonal, each without cancellation.

        The second keeps a step within the range where the model is near linear. Without it, the
        centre of a peak that is still too low could jump out of the data.
        """
        bending = 2 * np.sqrt(self.value) * self._bends
        return np.fmax(self._gauss_newton.diagonal(), bending)
