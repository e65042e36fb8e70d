"""What expressions and curve fits share."""

import numpy as np

from solver.formulas.derivatives import Derivatives
from solver.formulas.unknowns import Unknowns


class FormulaProblem:
    def __init__(self, unknowns: Unknowns, derivatives: Derivatives) -> None:
        derivatives.require_finite_at_start(unknowns)
        self._unknowns = unknowns
        self._derivatives = derivatives
        self.start = unknowns.start
        self.size = unknowns.start.size

    @property
    def names(self) -> list[str]:
        return self._unknowns.names

    def unpack(self, x: np.ndarray) -> dict[str, float | list[float]]:
        return self._unknowns.unpack(x)
