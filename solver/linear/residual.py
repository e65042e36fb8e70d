"""Points that keep the predictions Ax, so that a block of q costs O(mq) (section 5.1.1)."""

import numpy as np

from solver.arrays import ALL, Array, Block
from solver.linear.context import Context
from solver.linear.hessian import LinearHessian, StoredHessian
from solver.linear.losses import Terms
from solver.problem import Hessian, Point, Saved

UPDATES_BETWEEN_REFRESHES = 1000


class ResidualPoint(Point):
    """`age` counts the updates since `eta` and `penalty_value` were computed from x itself."""

    def __init__(self, context: Context, x: Array, eta: Array, penalty_value: float, age: int):
        self._context, self.x, self.eta = context, x, eta
        self._penalty_value, self._age = penalty_value, age
        self.terms: Terms = context.loss.terms(eta, context.targets)
        self.value = np.vdot(context.weights, self.terms.value) + penalty_value
        self._slopes = context.weights * self.terms.slope
        self._gradient: Array | None = None

    @classmethod
    def fresh(cls, context: Context, x: Array) -> "ResidualPoint":
        whole = context.whole
        if x.any():
            eta = whole.matrix.times(whole.spread(x))
        else:
            eta = np.zeros((whole.matrix.height, whole.outputs))
        return cls(context, x, eta, context.penalty.value(x[: context.penalised]), 0)

    @classmethod
    def restored(cls, context: Context, x: Array, saved: Saved) -> "ResidualPoint":
        return cls(context, x, np.array(saved["eta"]), saved["penalty"][()], int(saved["age"]))

    def saved(self) -> Saved:
        return {
            "eta": self.eta,
            "penalty": np.array(self._penalty_value),
            "age": np.array(self._age),
        }

    def refreshed(self) -> "ResidualPoint":
        return self.fresh(self._context, self.x) if self._age else self

    def gradient(self, block: Block = ALL) -> Array:
        if block is not ALL and not self._context.greedy:
            return self._gradient_over(block)
        if self._gradient is None:
            self._gradient = self._gradient_over(ALL)
        return self._gradient[block]

    def hessian(self, block: Block) -> Hessian:
        context = self._context
        ridge = context.on_penalised(context.penalty.curvature, self.x, block)
        if context.quadratic and len(ridge) == 1:
            return StoredHessian(context.diagonal[block, None], ridge)
        return self._hessian(block, ridge)

    def model(self, block: Block) -> Hessian:
        hessian = self.hessian(block)
        return self._context.tuner.model(hessian) if isinstance(hessian, LinearHessian) else hessian

    def moved(self, block: Block, step: Array) -> Point:
        context, x = self._context, self.x.copy()
        x[block] += step
        if block is ALL or self._age >= UPDATES_BETWEEN_REFRESHES:
            return self.fresh(context, x)
        columns = context.columns(block)
        eta = self.eta + columns.matrix.times(columns.spread(step))
        penalty_value = self._penalty_value + context.penalty_change(self.x, x, block)
        return ResidualPoint(context, x, eta, penalty_value, self._age + 1)

    def _hessian(self, block: Block, ridge: Array) -> LinearHessian:
        context, coupling = self._context, self.terms.coupling
        if coupling is not None:
            coupling = np.sqrt(context.weights) * coupling
        weights = context.weights * self.terms.curvature
        return LinearHessian(context.columns(block), weights, coupling, ridge)

    def _gradient_over(self, block: Block) -> Array:
        context = self._context
        columns = context.columns(block)
        gradient = columns.collect(columns.matrix.transposed_times(self._slopes))
        return gradient + context.on_penalised(context.penalty.slope, self.x, block)
