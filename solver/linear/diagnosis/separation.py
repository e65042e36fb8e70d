"""Directions in which an unpenalised loss falls for ever (Albert and Anderson's separation).

Each row has an outcome and its rivals: the other classes, or for a count of zero, any other count.
A direction separates if no outcome loses ground to a rival along it, and some gain. A positive
count has a best prediction, so it must not move at all.
"""

import numpy as np
from scipy.special import log_softmax

from solver.arrays import Array
from solver.linear.diagnosis.null_space import ROUNDS, negligible, null_space, sample_size
from solver.linear.diagnosis.standardized import Standardized, some_of, some_of_each

# A rival this unlikely may be on its way to zero. That is a guess, which is then checked.
_BEATEN = np.log(1e-3)


def separating_direction(
    data: Standardized, coefficients: Array, outcomes: Array, counts: bool
) -> Array | None:
    """One that a fit has been following. It is checked on every row, wherever the fit stopped.

    `coefficients` has a column for each class but the first, against which they are measured.
    For `counts` the outcome is 1 in a row with any, and otherwise 0.
    """
    classes, count = coefficients.shape[1] + 1, sample_size(coefficients.size)
    pairs = some_of(_open_contests(data, coefficients, outcomes, counts), count)
    for _ in range(ROUNDS):
        rows, rivals = np.divmod(pairs, classes)
        signs = (np.eye(classes)[outcomes[rows]] - np.eye(classes)[rivals])[:, 1:]
        block = (data.rows(rows)[:, :, None] * signs[:, None]).reshape(-1, coefficients.size)
        if not (basis := null_space(block, np.repeat(data.coarseness, classes - 1))).size:
            return None
        direction = (basis @ (basis.T @ coefficients.ravel())).reshape(coefficients.shape)
        moves = _with_first(data.times(direction))
        gains = np.take_along_axis(moves, outcomes[:, None], axis=1) - moves
        if counts:
            gains[outcomes > 0] = -np.abs(gains[outcomes > 0])
        zero = negligible(data, direction)
        if not len(against := np.flatnonzero(gains < -zero)):
            return direction if gains.max() > max(1, zero) else None
        pairs = np.union1d(pairs, some_of(against, count))
    return None


def _open_contests(data: Standardized, coefficients: Array, outcomes: Array, counts: bool) -> Array:
    """A sample of the pairs that the direction must leave level, as row * classes + rival."""
    rows = some_of_each(outcomes, 2 * sample_size(coefficients.size))
    scores, own = _with_first(data.rows(rows) @ coefficients), outcomes[rows, None]
    if counts:
        is_open = (own > 0) | (scores - np.median(scores[own[:, 0] > 0, 1]) > _BEATEN)
    else:
        is_open = log_softmax(scores, axis=1) > _BEATEN
    at, rivals = np.nonzero(is_open & (own != np.arange(scores.shape[1])))
    return rows[at] * scores.shape[1] + rivals


def _with_first(scores: Array) -> Array:
    return np.column_stack([np.zeros(len(scores)), scores])
