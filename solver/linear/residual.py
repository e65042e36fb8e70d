"""Points that keep the predictions Ax, so that a block of q costs O(mq) (section 5.1.1)."""

from functools import partial

import numpy as np

from solver.arrays import ALL, Array, Block
from solver.linear.context import Context
from solver.linear.hessian import LinearHessian, StoredHessian
from solver.linear.tuning import cautious_ridge
from solver.problem import Hessian, Point, Saved, Subsolver

UPDATES_BETWEEN_REFRESHES = 1000


class ResidualPoint(Point):
    """`age` counts the updates since `eta` and `penalty` were computed from x itself."""

    def __init__(self, context: Context, x: Array, eta: Array, penalty: float, age: int) -> None:
        self._context, self.x, self.eta, self._penalty, self._age = context, x, eta, penalty, age
        self._terms = context.loss.terms(eta, context.targets)
        self.value = np.vdot(context.weights, self._terms.value) + penalty
        self._gradient: Array | None = None
        self._arrival: tuple[Array, Array] | None = None
        """The step that led here, and its change to eta."""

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
        return cls(context, x, np.array(saved["eta"]), float(saved["penalty"]), int(saved["age"]))

    def saved(self) -> Saved:
        return {"eta": self.eta, "penalty": np.array(self._penalty), "age": np.array(self._age)}

    def refreshed(self) -> "ResidualPoint":
        return self.fresh(self._context, self.x) if self._age else self

    def suggested_block(self) -> Block:
        return self._context.live_block(self.x)

    def gradient(self, block: Block = ALL) -> Array:
        context = self._context
        if block is not ALL and not context.greedy:
            return self._gradient_over(block)
        if self._gradient is None and isinstance(context.live, np.ndarray):
            self._gradient = np.zeros(len(self.x))
            self._gradient[context.live] = self._gradient_over(context.live)
        if self._gradient is None:
            self._gradient = self._gradient_over(ALL)
        return self._gradient[block]

    def hessian(self, block: Block) -> Hessian:
        ridge = self._context.ridge(self.x, block)
        if self._context.quadratic and len(ridge) == 1:
            return StoredHessian(self._context.diagonal[block, None], ridge)
        return self._hessian(block, ridge)

    def own_subsolver(self, block: Block, tolerance: float) -> Subsolver | None:
        context = self._context
        if (tuner := context.tuner(block, tolerance)) is None:
            return None
        ridge = context.ridge(self.x, block)
        if self._arrival is not None and not context.penalty.quadratic:
            slope = context.slope(self.x, block)
            ridge = cautious_ridge(ridge, slope, self.x[block], self._arrival[0])
        hessian, arrive = self._hessian(block, ridge), partial(self._arrive, block)
        return tuner.subsolver(self.gradient(block), hessian, self._arrival, arrive)

    def moved(self, block: Block, step: Array) -> Point:
        columns = self._context.columns(block)
        return self._arrive(block, step, columns.matrix.times(columns.spread(step)))

    def _arrive(self, block: Block, step: Array, image: Array) -> Point:
        context, x = self._context, self.x.copy()
        x[block] += step
        if self._age >= UPDATES_BETWEEN_REFRESHES:
            return self.fresh(context, x)
        if block is ALL:
            penalty = context.penalty.value(x[: context.penalised])
        else:
            penalty = self._penalty + context.penalty_change(self.x, x, block)
        point = ResidualPoint(context, x, self.eta + image, penalty, self._age + 1)
        if block is ALL or block is context.live:
            point._arrival = step, image
        return point

    def _hessian(self, block: Block, ridge: Array) -> LinearHessian:
        context, coupling = self._context, self._terms.coupling
        if coupling is not None:
            coupling = np.sqrt(context.weights) * coupling
        weights = context.weights * self._terms.curvature
        return LinearHessian(context.columns(block), weights, coupling, ridge)

    def _gradient_over(self, block: Block) -> Array:
        context = self._context
        columns = context.columns(block)
        product = columns.matrix.transposed_times(context.weights * self._terms.slope)
        gradient = columns.collect(product)
        gradient += context.slope(self.x, block)
        return gradient
