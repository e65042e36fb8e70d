"""A step of the active block: the cubic model's, then corrections that need no other column.

A correction minimises the same model about the new point. It costs two products with the block,
where an iteration costs a pass over all the data, and it is kept only if the objective falls.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solver.algorithm.update import lost_in_round_off
from solver.arrays import Array
from solver.compiled.coordinates import move
from solver.lazy import lazy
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
_SLOW, _USUAL_SHARE = 0.7, 0.5
_LARGEST_RESCALING = 3.0
# Where the model is the function, a few more sweeps buy a digit more than was asked for.
_EXACT_LEAP = 0.1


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
        trial = self._trial(start.x, step)
        if not quadratic and trial.value < start.value:
            gradient = self._gradient_at(trial)
            # The weights of the rows drift together, which one factor on the Hessian makes up for.
            ratio = (gradient - self._gradient) @ step.vector / step.curvature
            trial = self._corrected(trial, gradient, _moderate(ratio))
        return step._replace(vector=trial.x - start.x, trial=self._point(trial))

    def leap(self, guess: Array, data_gradient: Array) -> Point | None:
        """A step from a `guess` at all variables, if it ends lower than the start.

        The data's gradient there is a guess too, so nothing is computed until the step is taken.
        """
        block, start, term, quadratic = self._block, self._start, self._term, self._data.quadratic
        stiffness = _moderate(block.stiffness(start.predictions.row_weights))
        guess, gradient = guess[self._variables], block.centred_gradient(data_gradient) / stiffness
        # The guess may have run past a kink or a bound.
        x = np.where(term.smooth_at(start.x), term.face(start.x).inside(guess), start.x)
        back = x - guess
        move(block.hessian, 0 * x, guess, gradient, x)
        gradient = stiffness * gradient + self._ridge * x
        tolerance = self._goal * (_EXACT_LEAP if quadratic else 1)
        step = self._model.correction(x, gradient, stiffness, tolerance)
        trial = self._trial(x + (block.uncentred(back) - back), step)
        if not trial.value < start.value:
            return None
        if not quadratic:
            trial = self._corrected(trial, self._gradient_at(trial), stiffness)
        return self._point(trial)

    @lazy
    def _goal(self) -> float:
        return self._share * self._model.steepness(self._start.x, self._gradient)

    def _point(self, trial: Trial) -> Point:
        x = self._whole_x.copy()
        x[self._variables] = trial.x
        return self._arrive(x, trial.predictions)

    def _corrected(self, trial: Trial, gradient: Array, stiffness: float) -> Trial:
        block, model, goal, before = self._block, self._model, self._goal, np.inf
        for count in range(_MOST_CORRECTIONS):
            if not (steepness := model.steepness(trial.x, gradient)) > goal:
                break
            block.rent += np.inf if steepness > _SLOW * before else count >= _USUAL_CORRECTIONS
            if steepness > _SLOW * before:
                break
            step = model.correction(
                trial.x, gradient, stiffness, max(_MODEL_ERROR * steepness, goal / 2)
            )
            tried = self._trial(trial.x, step)
            if tried.value < trial.value or lost_in_round_off(
                tried.value - trial.value, trial.value
            ):
                if steepness * _USUAL_SHARE <= goal:  # Not worth a product to make sure.
                    return tried
                trial, gradient, before = tried, self._gradient_at(tried), steepness
            else:
                model.distrust(step, trial.predictions)
        return trial

    def _gradient_at(self, trial: Trial) -> Array:
        return self._block.gradient(trial.predictions) + self._ridge * trial.x

    def _trial(self, start: Array, step: Step) -> Trial:
        x = self._term.moved(start, self._block.uncentred(step.vector))
        predictions = Predictions(self._data, self._block.times(x) + self._others)
        return Trial(x, predictions, predictions.value + self._penalty(x))

    def _penalty(self, x: Array) -> float:
        return self._term.value(x) + (self._ridge * x) @ x / 2


def _moderate(stiffness: float) -> float:
    return min(max(stiffness, 1 / _LARGEST_RESCALING), _LARGEST_RESCALING) if stiffness > 0 else 1.0
