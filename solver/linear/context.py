"""What all the points of one run on a linear problem share."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from solver.arrays import Array, Block
from solver.linear.hessian import Columns
from solver.linear.products import column_squares, weighted_gram
from solver.linear.tuner import Tuner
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
        self.targets = problem.targets[:, None]
        self.weights = problem.weights[:, None]
        self.penalised = self.whole.matrix.features * self.whole.outputs
        """How many variables come before the intercepts."""
        self._has_penalty = np.arange(problem.size) < self.penalised
        self._last: tuple[Array, Columns] | None = None
        self.tuner = Tuner(self.whole)

    def columns(self, block: Block) -> Columns:
        """An iteration asks for its block several times, and gathers it once."""
        if isinstance(block, slice):
            return self.whole
        if self._last is None or self._last[0] is not block:
            self._last = None
            self._last = block, self.whole.subset(block)
        return self._last[1]

    def on_penalised(self, derivative: Callable[[Array], Array], x: Array, block: Block) -> Array:
        """A derivative of the penalty over a block, zero for an intercept."""
        return np.where(self._has_penalty[block], derivative(x[block]), 0.0)

    def penalty_change(self, before: Array, after: Array, block: Block) -> float:
        if isinstance(block, slice):
            block = slice(self.penalised)
        else:
            block = block[self._has_penalty[block]]
        return self.penalty.value(after[block]) - self.penalty.value(before[block])

    @cached_property
    def diagonal(self) -> Array:
        """The diagonal of the least-squares Hessian."""
        return column_squares(self.whole.matrix, 2 * self.weights)[:, 0]

    @cached_property
    def gram(self) -> Array:
        """The least-squares Hessian, 2 A'A / m."""
        return weighted_gram(self.whole.matrix, np.sqrt(2 * self.weights))
