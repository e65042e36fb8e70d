"""What expressions and curve fits share."""

from solver.arrays import Array
from solver.formulas.derivatives import Derivatives
from solver.formulas.unknowns import Unknowns
from solver.smooth import SmoothProblem


class FormulaProblem(SmoothProblem):
    """A smooth problem in named unknowns. Pass `start` on to `solve` or `Run`."""

    def __init__(self, unknowns: Unknowns, derivatives: Derivatives) -> None:
        derivatives.require_finite_at_start(unknowns)
        self._unknowns, self.start = unknowns, unknowns.start
        super().__init__(
            size=self.start.size,
            value=derivatives.value,
            gradient=derivatives.gradient,
            hessian=derivatives.hessian,
        )

    @property
    def names(self) -> list[str]:
        return self._unknowns.names

    def _names(self) -> list[str]:
        return self.names

    def unpack(self, x: Array) -> dict[str, float | list[float]]:
        return self._unknowns.unpack(x)
