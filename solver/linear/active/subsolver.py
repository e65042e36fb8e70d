"""A step of the active block: the cubic model's, then corrections that need no other column.

A correction minimises the same model about the new point. It costs two products with the block,
where an iteration costs a pass over all the data, and it is kept only if the objective falls.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solver.algorithm.update import lost_in_round_off
from solver.arrays import Array
from solver.linear.active.block import ActiveBlock
from solver.linear.active.model import BlockModel
from solver.linear.data_term import Predictions
from solver.linear.penalty_term import PenaltyTerm
from solver.problem import Point, Step

# Unless the loss is quadratic, a step leaves about this share of the subgradient in any case.
_MODEL_ERROR = 0.05
_MOST_CORRECTIONS = 10
# So many are needed even with a new Hessian.
_USUAL_CORRECTIONS = 2
# A correction that leaves more than this share of the subgradient calls for a new Hessian.
_SLOW = 0.7
_LARGEST_RESCALING = 3.0


class Trial(NamedTuple):
    x: Array
    """The block's variables."""
    predictions: Predictions
    value: float
    """The objective, less the penalty on other variables."""


class BlockSteps:
    """`share` is how much of the block's subgradient a step may leave."""

    def __init__(
        self,
        block: ActiveBlock,
        point: Point,
        predictions: Predictions,
        penalty: PenaltyTerm,
        share: float,
        arrive: Callable[[Array, Predictions], Point],
    ) -> None:
        assert point.term
        self._block, self._share, self._arrive, self._whole_x = block, share, arrive, point.x
        self._data, self._variables = predictions.data, (variables := block.variables)
        self._term, self._ridge = point.term.over(variables), penalty.curvature(point.x, variables)
        self._model = BlockModel(block, self._ridge, self._term)
        x = point.x[variables]
        self._start = Trial(x, predictions, predictions.value + self._penalty(x))
        self._gradient = block.centred_gradient(predictions.whole_gradient) + self._ridge * x
        self._others: Array | float = 0.0
        """What variables that rest on a bound other than zero add to the predictions."""
        if np.count_nonzero(point.x) > np.count_nonzero(x):
            outside = point.x.copy()
            outside[variables] = 0
            self._others = self._data.blocks.whole.times(outside)

    def newton(self) -> Step:
        step = self._model.newton_step(self._start.x, self._gradient)
        return step._replace(vector=self._block.uncentred(step.vector))

    def step(self, sigma: float) -> Step:
        start, model, quadratic = self._start, self._model, self._data.quadratic
        if self._block.variables is not self._variables:  # An interruption has emptied it.
            self._block.cover(self._variables, start.predictions.row_weights)
        share = self._share if quadratic else max(self._share, _MODEL_ERROR)
        step = model.cubic_step(start.x, self._gradient, sigma, share)
        trial = self._trial(start, step)
        if not quadratic and trial.value < start.value:
            trial = self._corrected(trial, step)
        x = self._whole_x.copy()
        x[self._variables] = trial.x
        return step._replace(vector=trial.x - start.x, trial=self._arrive(x, trial.predictions))

    def _corrected(self, trial: Trial, first: Step) -> Trial:
        block, model = self._block, self._model
        goal = self._share * model.steepness(self._start.x, self._gradient)
        gradient, before = self._gradient_at(trial), np.inf
        # The weights of the rows drift together, which one factor on the Hessian makes up for.
        ratio = (gradient - self._gradient) @ first.vector / first.curvature
        stiffness = np.clip(ratio, 1 / _LARGEST_RESCALING, _LARGEST_RESCALING) if ratio > 0 else 1.0
        for count in range(_MOST_CORRECTIONS):
            if not (steepness := model.steepness(trial.x, gradient)) > goal:
                break
            block.rent += np.inf if steepness > _SLOW * before else count >= _USUAL_CORRECTIONS
            if steepness > _SLOW * before:
                break
            step = model.correction(
                trial.x, gradient, stiffness, max(_MODEL_ERROR * steepness, goal / 2)
            )
            tried = self._trial(trial, step)
            if tried.value < trial.value or lost_in_round_off(
                tried.value - trial.value, trial.value
            ):
                trial, gradient, before = tried, self._gradient_at(tried), steepness
            else:
                model.distrust(step, trial.predictions)
        return trial

    def _gradient_at(self, trial: Trial) -> Array:
        return self._block.gradient(trial.predictions) + self._ridge * trial.x

    def _trial(self, start: Trial, step: Step) -> Trial:
        x = self._term.moved(start.x, self._block.uncentred(step.vector))
        predictions = Predictions(self._data, self._block.times(x) + self._others)
        return Trial(x, predictions, predictions.value + self._penalty(x))

    def _penalty(self, x: Array) -> float:
        return self._term.value(x) + (self._ridge * x) @ x / 2
