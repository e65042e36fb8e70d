"""A model's weighted residuals on rows of data, and how each parameter moves them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from autograd import elementwise_grad

from solver.arrays import Array, norm
from solver.formulas.formula import Formula
from solver.formulas.operations import Value


@dataclass(frozen=True, eq=False)
class Residuals:
    """With a copy of a parameter for each row, one reverse pass gives every row's slope."""

    formula: Formula
    names: Sequence[str]
    columns: dict[str, Value]
    targets: Array
    root_weights: Array | None

    def __call__(self, parameters: dict[str, Value]) -> Value:
        return self.weighed(self.formula.evaluate(self.columns | parameters) - self.targets)

    def at(self, x: Array) -> Array:
        return self(dict(zip(self.names, x, strict=True)))

    def weighed(self, rows: Value) -> Value:
        return rows if self.root_weights is None else self.root_weights * rows

    @np.errstate(all="ignore")
    def jacobian(self, x: Array) -> Array:
        slopes = elementwise_grad(lambda copies: self(dict(zip(self.names, copies, strict=True))))
        return np.column_stack(slopes(tuple(np.full(self.targets.size, each) for each in x)))

    @np.errstate(all="ignore")
    def bends(self, x: Array) -> Array:
        """For each parameter, the norm of the residuals' second derivatives in it."""
        parameters = dict(zip(self.names, x, strict=True))

        def bend(name: str) -> float:
            slope = elementwise_grad(lambda copies: self(parameters | {name: copies}))
            # The term 0 * copies stops autograd from warning that a slope is constant.
            second = elementwise_grad(lambda copies: slope(copies) + 0.0 * copies)
            return norm(second(np.full(self.targets.size, parameters[name])))

        return np.array([bend(name) for name in self.names])
