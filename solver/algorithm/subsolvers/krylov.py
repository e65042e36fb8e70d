"""The minimiser of the cubic model over a growing Krylov space (Cartis, Gould and Toint, 2011).

The space starts with the steepest descent direction, so the step is never worse than s-hat.
"""

import numpy as np

from solver.algorithm.subsolvers.exact import minimise
from solver.algorithm.subsolvers.lanczos import Lanczos
from solver.algorithm.subsolvers.model import CubicModel
from solver.arrays import Array
from solver.problem import Step


class Krylov:
    def __init__(self, model: CubicModel) -> None:
        self._model, self._scale = model, model.scale()
        multiply, start = model.multiplier(self._scale), model.gradient / self._scale
        self._lanczos = Lanczos(multiply, start, model.workspace)

    def step(self, sigma: float) -> Step:
        lanczos = self._lanczos
        while True:
            matrix = lanczos.projection()
            gradient = np.zeros(lanczos.size)
            gradient[0] = lanczos.start_norm
            y = minimise(gradient, matrix, sigma, self._model)
            length = self._model.length(y)
            tolerance = self._model.tolerance(lanczos.start_norm, length)
            if lanczos.exhausted or not lanczos.couplings[-1] * abs(y[-1]) > tolerance:
                return Step(
                    lanczos.combine(y) / self._scale, gradient.dot(y), y.dot(matrix.dot(y)), length
                )
            self._extend(y, sigma * length / 2, tolerance)

    def _extend(self, y: Array, shift: float, tolerance: float) -> None:
        """Grow the space until the model's gradient looks small enough, or the space has doubled.

        At a fixed shift that gradient follows a scalar recurrence, which spares most small solves.
        """
        lanczos = self._lanczos
        pivot, last, limit = np.inf, abs(y[-1]), 2 * lanczos.size + 4
        for entry, coupling in zip(lanczos.diagonal, [0.0, *lanczos.couplings], strict=False):
            pivot = entry + shift - coupling * coupling / pivot
        while True:
            coupling = lanczos.couplings[-1]
            lanczos.extend()
            pivot = lanczos.diagonal[-1] + shift - coupling * coupling / pivot
            last *= coupling / pivot
            unfinished = pivot > 0 and lanczos.couplings[-1] * last > tolerance
            if not unfinished or lanczos.exhausted or lanczos.size >= limit:
                return
