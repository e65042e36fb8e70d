"""The baselines of section 5.1: block steepest descent, plain (bcd1) or scaled (bcd2).

With a non-smooth term, each step is a proximal one.
"""

import numpy as np

from solver.algorithm.state import State
from solver.algorithm.update import Update, decrease
from solver.arrays import Array, Block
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
        term = point.term and point.term.over(block)
        curvature: Array | float = 1.0
        if self._scaled:
            curvature = np.clip(np.nan_to_num(point.hessian(block).diagonal()), *_CURVATURE_RANGE)
        plain, length = -gradient / curvature, 1.0
        while True:
            # The length is halved before the proximal map, so that a short step has zeros too.
            step = term.proximal(x + plain, length / curvature) - x if term else plain
            if not (length and (x + step != x).any()):
                return Update(point, state.sigma)
            trial = point.moved(block, step)
            predicted = -gradient.dot(step) - (term.change(x, step) if term else 0)
            if decrease(point, trial, block, step) >= _SUFFICIENT_DECREASE * predicted:
                return Update(trial, state.sigma)
            self._workspace.poll()
            plain, length = plain / 2, length / 2
