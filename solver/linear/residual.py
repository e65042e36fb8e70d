"""Points that keep the predictions Ax, so that a block of q costs O(mq) (section 5.1.1)."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from solver.arrays import ALL, Array, Block
from solver.linear.caution import Caution
from solver.linear.data_term import DataTerm, Predictions
from solver.linear.hessian import LinearHessian, StoredHessian, weighed
from solver.linear.line import NewtonSteps, best_multiple
from solver.linear.penalty_term import PenaltyTerm
from solver.linear.remainder import linear_remainder
from solver.linear.tuning import Tuner, cautious_ridge
from solver.newton_step import FIT_NOISE
from solver.problem import Hessian, Point, Remainder, Saved, Step, Subsolver

UPDATES_BETWEEN_REFRESHES = 1000


@dataclass
class ResidualPointMaker:
    """Makes the points of one run. Under a `greedy` rule each needs its whole gradient."""

    data: DataTerm
    penalty: PenaltyTerm
    tuner: Tuner
    greedy: bool
    caution: Caution = field(default_factory=Caution, kw_only=True)

    def fresh(self, x: Array, arrival: Array | None = None) -> "ResidualPoint":
        return ResidualPoint(self, x, self.data.at(x), self.penalty.value(x), 0, arrival)

    def at(self, x: Array, predictions: Predictions) -> "ResidualPoint":
        return ResidualPoint(self, x, predictions, self.penalty.value(x), 0)

    def restored(self, x: Array, saved: Saved) -> "ResidualPoint":
        predictions = Predictions(self.data, np.array(saved["eta"]))
        return ResidualPoint(self, x, predictions, float(saved["penalty"]), int(saved["age"]))


class ResidualPoint(Point):
    """`age` counts the updates since the predictions and the penalty were computed from x itself.

    `arrival` is the step that led here.
    """

    value_noise = FIT_NOISE

    def __init__(
        self,
        maker: ResidualPointMaker,
        x: Array,
        predictions: Predictions,
        penalty_value: float,
        age: int,
        arrival: Array | None = None,
    ) -> None:
        self._maker, self._blocks, self._penalty = maker, maker.data.blocks, maker.penalty
        self.x, self.predictions, self._penalty_value = x, predictions, penalty_value
        self.value, self.term = predictions.value + penalty_value, maker.penalty.nonsmooth
        self._age, self._arrival = age, arrival
        self._gradient: Array | None = None

    def saved(self) -> Saved:
        numbers = {"penalty": np.array(self._penalty_value), "age": np.array(self._age)}
        return {"eta": self.predictions.eta, **numbers}

    def refreshed(self) -> "ResidualPoint":
        return self._maker.fresh(self.x, self._arrival) if self._age else self

    def suggested_block(self) -> Block:
        return ALL if self.term else self._blocks.find_live(self.x)

    def gradient(self, block: Block = ALL) -> Array:
        if block is not ALL and not self._maker.greedy:
            return self._gradient_over(block)
        if self._gradient is None and isinstance(live := self._blocks.live, np.ndarray):
            self._gradient = np.zeros(len(self.x))
            self._gradient[live] = self._gradient_over(live)
        if self._gradient is None:
            self._gradient = self._gradient_over(ALL)
        return self._gradient[block]

    def hessian(self, block: Block) -> Hessian:
        data, ridge = self._maker.data, self._penalty.curvature(self.x, block)
        if data.quadratic and len(ridge) == 1:
            return StoredHessian(data.diagonal[block, None], ridge)
        return self.predictions.hessian(block, ridge)

    def model(self, block: Block) -> Hessian:
        if not self.term or self._maker.data.quadratic:
            return self.hessian(block)
        return self._cautious_hessian(block, self._penalty.curvature(self.x, block))

    def learns(self, trial: Point, step: Step, rho: float) -> bool:
        if not self.term or self._maker.data.quadratic or not isinstance(trial, ResidualPoint):
            return False
        promised = step.predicted_decrease
        return self._maker.caution.learn(self.predictions, trial.predictions, promised, rho)

    def unit(self) -> float:
        return self._maker.data.unit

    def remainder(self) -> Remainder:
        block = ALL if self._blocks.live is None else self._blocks.live
        gradient, tuner = self.subgradient(), self._maker.tuner
        if self.term:
            block = np.flatnonzero(self.term.smooth_at(self.x) | (gradient != 0))
        if not len(x := self.x[block]):
            return Remainder(0.0, 0.0, round_off=True)
        hessian = self.predictions.hessian(block, self._penalty.curvature(self.x, block))
        gradient = gradient[block]
        return linear_remainder(x, gradient, hessian, self.predictions, self._penalty, tuner)

    def opening(self) -> Point | None:
        """The best constant, if the targets lie far from zero beside their spread."""
        data = self._maker.data
        if self.x.any() or not data.best_constant:
            return None
        predictions = data.constant(data.best_constant)
        if not self.predictions.value - predictions.value > data.unit:
            return None
        x = np.zeros_like(self.x)
        x[-data.loss.outputs :] = data.best_constant
        allowed = not self.term or (self.term.inside(x) == x).all()
        return self._maker.at(x, predictions) if allowed else None

    def own_subsolver(self, block: Block, aim: float) -> Subsolver | None:
        # The tuner learns from one iteration to the next.
        if self.term or not self._blocks.stays(block):
            return None
        ridge = self._penalty.curvature(self.x, block)
        if self._arrival is not None and not self._penalty.quadratic:
            slope = self._penalty.slope(self.x, block)
            ridge = cautious_ridge(ridge, slope, self.x[block], self._arrival)
        if not self.predictions.row_weights[0].any():  # Newton's step would have no end.
            self._maker.caution.follow(0)
        hessian = self._cautious_hessian(block, ridge)
        direction = self._maker.tuner.direction(self.gradient(block), hessian, aim, self.unit())
        return NewtonSteps(direction, partial(self._along, block, hessian))

    def _along(
        self, block: Block, hessian: LinearHessian, step: Array, share: float
    ) -> tuple[float, Point]:
        """The best multiple of this `share` of Newton's step, and the point there."""
        maker, start = self._maker, self.predictions
        end = maker.data.at(x := self.x_after(block, step))
        slope, ridge = self.gradient(block).dot(step), (hessian.ridge * step) @ step
        image = end.eta - start.eta
        maker.tuner.verify(
            -share * slope,
            lambda: np.vdot(image, weighed(image, hessian.weights, hessian.coupling)) + ridge,
        )
        multiple = 1.0
        if -slope > FIT_NOISE * abs(self.value):
            penalty = self._penalty.along(self.x, block, step)
            multiple, end = best_multiple(start, end, penalty, slope, share)
        maker.caution.follow(multiple)
        if multiple != 1:
            x = self.x_after(block, step := multiple * step)
        age = 0 if multiple == 1 else self._age + 1
        return multiple, ResidualPoint(maker, x, end, self._penalty.value(x), age, step)

    def moved(self, block: Block, step: Array) -> Point:
        x = self.x_after(block, step)
        if self._age >= UPDATES_BETWEEN_REFRESHES:
            return self._maker.fresh(x)
        if block is ALL:
            penalty = self._penalty.value(x)
        else:
            penalty = self._penalty_value + self._penalty.change(self.x, x, block)
        predictions = self.predictions.shifted(self._blocks.of(block).times(step))
        return ResidualPoint(self._maker, x, predictions, penalty, self._age + 1)

    def _cautious_hessian(self, block: Block, ridge: Array) -> LinearHessian:
        weights = self._maker.caution.row_weights(self.predictions)
        return LinearHessian(self._blocks.of(block), *weights, ridge)

    def _gradient_over(self, block: Block) -> Array:
        of_data = (
            self.predictions.whole_gradient if block is ALL else self.predictions.gradient(block)
        )
        return of_data + self._penalty.slope(self.x, block)
