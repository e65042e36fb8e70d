"""What expressions and curve fits share."""

from solver.arrays import Array
from solver.formulas.derivatives import Derivatives
from solver.formulas.errors import FormulaError
from solver.formulas.unknowns import Unknowns
from solver.general import edges
from solver.smooth import SmoothProblem


class FormulaProblem(SmoothProblem):
    """A smooth problem in named unknowns. Pass `start` on to `solve` or `Run`."""

    def __init__(self, unknowns: Unknowns, derivatives: Derivatives) -> None:
        self._unknowns, self.start, box = unknowns, unknowns.start, unknowns.box
        super().__init__(
            size=self.start.size,
            value=derivatives.value,
            gradient=derivatives.gradient,
            hessian=derivatives.hessian,
            bounds=box and (box.low, box.high),
        )
        self._first = self._checked_start(derivatives)

    def _checked_start(self, derivatives: Derivatives) -> Array:
        """Where a run from `start` begins: within the bounds, and off any that end the domain."""
        box = self._unknowns.box
        x = self.start if box is None else box.inside(self.start)
        try:
            self._require_finite(x, derivatives)
        except FormulaError:
            if box is None or not edges.on_bounds(box, x).any():
                raise
            self._require_finite(x := edges.stepped_inside(box, x, edges.CLEAR), derivatives)
        return x

    def _require_finite(self, x: Array, derivatives: Derivatives) -> None:
        derivatives.require_finite(self._unknowns, x)

    @property
    def names(self) -> list[str]:
        return self._unknowns.names

    def _names(self) -> list[str]:
        return self.names

    def unpack(self, x: Array) -> dict[str, float | list[float]]:
        return self._unknowns.unpack(x)
