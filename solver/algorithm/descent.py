"""The baselines of section 5.1: block steepest descent, plain (bcd1) or scaled (bcd2)."""

import numpy as np

from solver.algorithm.state import State
from solver.algorithm.update import Update, decrease
from solver.arrays import Block
from solver.workspace import Workspace

_CURVATURE_RANGE = (1e-2, 1e9)
_SUFFICIENT_DECREASE = 1e-4


class BlockDescent:
    def __init__(self, workspace: Workspace, *, scaled: bool) -> None:
        self._workspace, self._scaled = workspace, scaled

    def update(self, state: State, block: Block, aim: float) -> Update:
        """Armijo's search, halving from a step of 1 until the step no longer moves x."""
        point = state.point
        gradient, x = point.gradient(block), point.x[block]
        step = -gradient
        if self._scaled:
            curvature = np.nan_to_num(point.hessian(block).diagonal())
            step /= np.clip(curvature, *_CURVATURE_RANGE)
        while (x + step != x).any():
            trial = point.moved(block, step)
            predicted = -gradient.dot(step)
            if decrease(point, trial, block, step) >= _SUFFICIENT_DECREASE * predicted:
                return Update(trial, state.sigma)
            self._workspace.poll()
            step = step / 2
        return Update(point, state.sigma)
