"""What all the points of one run on a linear problem share."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from solver.arrays import ALL, Array, Block
from solver.linear.hessian import Columns
from solver.linear.products import column_moments, weighted_gram
from solver.linear.tuning import Tuner, compressed, live_variables
from solver.options import Options
from solver.selection import is_greedy
from solver.workspace import Workspace

if TYPE_CHECKING:
    from solver.linear.problem import LinearProblem


class Context:
    def __init__(self, problem: "LinearProblem", options: Options, workspace: Workspace) -> None:
        self.loss, self.penalty, self.quadratic = problem.loss, problem.penalty, problem.quadratic
        self.greedy = is_greedy(options)
        self.whole = Columns(problem.data(workspace), problem.loss.outputs)
        # With no whole gradient to pay for, gathering a block from rows would be most of the cost.
        self.whole.matrix.keeps_columns = not self.greedy
        self.targets, self.weights = problem.targets[:, None], problem.weights[:, None]
        self.penalised = self.whole.matrix.features * self.whole.outputs
        """How many variables come before the intercepts."""
        self.live: Block | None = None
        """Once `auto` has looked: the variables whose gradient can be other than zero."""
        self._has_penalty = np.ones(problem.size, dtype=bool)
        self._has_penalty[self.penalised :] = False
        self._live_columns = self.whole
        self._last: tuple[Array, Columns] | None = None
        self._ridge: tuple[Block, Array] | None = None
        self._tuner: Tuner | None = None

    def live_block(self, x: Array) -> Block:
        if self.live is None:
            self.whole = compressed(self.whole)
            self.live, self._live_columns = live_variables(self.whole, x)
        return self.live

    def tuner(self, block: Block, tolerance: float) -> Tuner | None:
        """It learns from one iteration to the next, so it serves only a block that stays."""
        if block is not ALL and block is not self.live:
            return None
        if self._tuner is None:
            self._tuner = Tuner(self.columns(block), tolerance, fixed_ridge=self.penalty.quadratic)
        return self._tuner

    def columns(self, block: Block) -> Columns:
        """An iteration asks for its block several times, and gathers it once."""
        if isinstance(block, slice):
            return self.whole
        if block is self.live:
            return self._live_columns
        if self._last is None or self._last[0] is not block:
            self._last = None
            self._last = block, self.whole.subset(block)
        return self._last[1]

    def slope(self, x: Array, block: Block) -> Array:
        """The penalty's gradient over a block."""
        return self._without_intercepts(self.penalty.slope(x[block]), block)

    def ridge(self, x: Array, block: Block) -> Array:
        """The penalty's curvature over a block: the same array, for as long as it is the same."""
        if not (self.penalty.quadratic and self._ridge and self._ridge[0] is block):
            self._ridge = block, self._without_intercepts(self.penalty.curvature(x[block]), block)
        return self._ridge[1]

    def penalty_change(self, before: Array, after: Array, block: Block) -> float:
        block = (
            slice(self.penalised) if isinstance(block, slice) else block[self._has_penalty[block]]
        )
        return self.penalty.value(after[block]) - self.penalty.value(before[block])

    @cached_property
    def diagonal(self) -> Array:
        """The diagonal of the least-squares Hessian."""
        return column_moments(self.whole.matrix, 2 * self.weights).squares[:, 0]

    @cached_property
    def gram(self) -> Array:
        """The least-squares Hessian, 2 A'A / m."""
        return weighted_gram(self.whole.matrix, np.sqrt(2 * self.weights))

    def _without_intercepts(self, values: Array, block: Block) -> Array:
        if block is ALL:
            values[self.penalised :] = 0
            return values
        return np.where(self._has_penalty[block], values, 0.0)
