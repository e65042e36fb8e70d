"""The paper's inner solver (section 5.1): s-hat, then Barzilai-Borwein steps (Raydan, 1997)."""

import operator
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from solver.algorithm.subsolvers.lanczos import extreme_eigenvalues
from solver.algorithm.subsolvers.model import LARGEST_DIAGONALISED, CubicModel
from solver.arrays import finite
from solver.problem import Step

_MAX_STEPS = 5000
_MAX_HALVINGS = 60
_MEMORY = 10
_SUFFICIENT_DECREASE = 1e-4


class BarzilaiBorwein:
    """A block of one variable runs the same code on scalars, which is several times faster."""

    def __init__(self, model: CubicModel) -> None:
        self._model, self._held_squared = model, model.held**2
        self._scale = scale = model.scale()
        self._gradient: Any = model.gradient / scale if model.scaled else model.gradient
        self._dot: Callable[[Any, Any], Any] = np.dot
        self._multiply: Callable[[Any], Any]
        if model.hessian.size == 1:
            entry = finite(model.dense(scale)[0, 0])
            self._gradient, self._dot = self._gradient[0], operator.mul
            self._multiply, self._hessian_norm = entry.__mul__, abs(entry)
        elif model.hessian.size <= LARGEST_DIAGONALISED:
            matrix = finite(model.dense(scale))
            self._multiply, self._hessian_norm = matrix.dot, abs(np.linalg.eigvalsh(matrix)).max()
        else:
            self._multiply = model.multiplier(scale)
            _, self._hessian_norm, _ = extreme_eigenvalues(
                self._multiply, model.hessian.size, 30, model.workspace
            )

    def step(self, sigma: float) -> Step:
        model, dot, g = self._model, self._dot, self._gradient
        first_norm = dot(g, g) ** 0.5
        alpha = min(model.beta / self._hessian_norm, (3 * model.beta / (sigma * first_norm)) ** 0.5)
        if model.held:
            alpha = min(alpha, model.beta / (sigma * model.held))
        s = -alpha * g
        value, slope, length, curvature = self._evaluate(s, sigma)
        recent = deque([value], maxlen=_MEMORY)
        for count in range(1, _MAX_STEPS):
            steepness = dot(slope, slope)
            if not steepness**0.5 > model.tolerance(first_norm, length):
                break
            if count % 8 == 0:
                model.workspace.poll()
            # The search is non-monotone but never rises above m(s-hat), the first recent value.
            for _ in range(_MAX_HALVINGS):
                trial = s - alpha * slope
                found = self._evaluate(trial, sigma)
                if found[0] <= max(recent) - _SUFFICIENT_DECREASE * alpha * steepness:
                    break
                alpha /= 2
            else:
                break
            bend = dot(slope, slope - found[1])
            if bend == 0:
                break
            alpha *= steepness / bend if bend > 0 else 2
            s, (value, slope, length, curvature) = trial, found
            recent.append(value)
        return Step(np.array(s / self._scale, ndmin=1), dot(g, s), curvature, length)

    def _evaluate(self, s: Any, sigma: float) -> tuple[float, Any, float, float]:
        """m(s) - m(0), its gradient, |s| and s'Hs."""
        product = self._multiply(s)
        length, curvature = (self._dot(s, s) + self._held_squared) ** 0.5, self._dot(s, product)
        weight = sigma * length / 2
        value = self._dot(self._gradient, s) + curvature / 2 + weight * length * length / 3
        return value, self._gradient + product + weight * s, length, curvature
