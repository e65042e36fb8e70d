"""Curvature for rows that have too little, after a step that the loss did not follow.

Far from its target a row's loss is all but straight, and once it is well fitted all but flat. Sigma
would shorten the next step in every variable. This shortens it in those rows.
"""

import numpy as np

from solver.arrays import EPSILON, TINY, Array
from solver.linear.data_term import Predictions, RowWeights

_POOR_RHO, _GOOD_RHO = 0.25, 0.75
_FAR_SHORT = 0.25
_FADING = 0.5
_FORGOTTEN = 1e-8
# The curvature that would just have predicted a row's loss only halves its next change.
_MARGIN = 5


class Caution:
    def __init__(self) -> None:
        self._floor = 0.0
        """The share that each row has of the curvature at which it promises all of its loss."""
        self._overrun: Array | float = 0.0

    def row_weights(self, at: Predictions) -> RowWeights:
        """Those of `at`, raised."""
        if not self._floor:
            return at.row_weights
        data, (weights, coupling) = at.data, at.row_weights
        left = at.row_values - data.least_row_values + EPSILON * data.unit * data.weights
        lacking = self._floor * at.row_slopes**2 / (2 * np.abs(left)) - at.row_curvatures
        return weights + np.fmax(lacking, 0) + self._overrun, coupling

    def follow(self, multiple: float) -> None:
        """Take in the best multiple of a step. A floor that is too high calls for a long one."""
        if multiple < _FAR_SHORT:
            self._floor = min(self._floor / _FADING**2, 1.0) or 1.0
        elif multiple >= 1:
            self._floor *= _FADING**2 / multiple * (self._floor > _FORGOTTEN)

    def learn(self, at: Predictions, trial: Predictions, promised: float, rho: float) -> bool:
        """Whether the trial was so poor that the weights have risen."""
        if rho >= _GOOD_RHO:
            self._floor *= _FADING * (self._floor > _FORGOTTEN)
            self._overrun *= _FADING * bool(self._floor)
        if rho >= _POOR_RHO or not promised > _FORGOTTEN * abs(at.value):
            return False
        self._floor = min(self._floor / _FADING, 1.0) or 1.0
        self._overrun = self._overrun + _missing_curvature(at, trial, promised)
        return True


def _missing_curvature(at: Predictions, trial: Predictions, promised: float) -> Array:
    """For all of a row's outputs. A wild trial counts as if the row had lost what was promised."""
    change, (weights, coupling) = trial.eta - at.eta, at.row_weights
    if coupling is not None:
        # A change that is the same for all classes is none.
        total = np.maximum(weights.sum(axis=1, keepdims=True), TINY)
        change -= (weights * change).sum(axis=1, keepdims=True) / total
    squares = change * change
    modelled = (at.row_slopes * change + weights * squares / 2).sum(axis=1, keepdims=True)
    excess = np.fmin(trial.row_values - at.row_values - modelled, promised)
    return np.fmax(2 * _MARGIN * excess / squares.max(axis=1, keepdims=True), 0)
