"""How well predictions agree with the truth. A figure that the data leaves undefined is None.

Weights, where given, are positive unless a function says otherwise.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fitting.tables import Floats, Indices
from fitting.tables.columns import MISSING

Metrics = dict[str, float | None]
Batches = Iterable[tuple[slice, Floats]]


def regression_metrics(actual: Floats, predicted: Floats, weights: Floats | None = None) -> Metrics:
    with np.errstate(all="ignore"):
        error = _mean((actual - predicted) ** 2, weights)
        variance = _mean((actual - _mean(actual, weights)) ** 2, weights)
        r2 = 1 - error / variance if np.ptp(actual) else np.nan
    return _defined(rmse=np.sqrt(error), r2=r2)


def count_metrics(actual: Floats, log_mean: Floats, weights: Floats | None = None) -> Metrics:
    with np.errstate(all="ignore"):
        mean = np.exp(log_mean)
        log_ratio = np.log(np.where(actual == 0, 1.0, actual)) - log_mean
        deviance = 2 * _mean(actual * log_ratio - actual + mean, weights)
    return regression_metrics(actual, mean, weights) | _defined(poisson_deviance=deviance)


def classification_metrics(
    actual: Indices, best: Indices, own: Floats, weights: Floats, logs: Batches, classes: int
) -> Metrics:
    """`best` is each row's likeliest class, and `own` its log-probability of its `actual` class.

    `logs` gives the log-probabilities of all classes, a batch of rows at a time.
    A row whose class is MISSING counts only against accuracy, and with weight 0 not at all.
    """
    accuracy = _mean(best == actual, weights)
    known = np.flatnonzero(actual != MISSING)
    log_loss = -_mean(own[known], weights[known]) if len(known) else np.nan
    if not len(known) or not np.ptp(actual[known]):
        auc = np.nan
    elif classes == 2:
        odds = np.concatenate([batch[:, 1] - batch[:, 0] for _, batch in logs])
        positive, negative = actual == 1, actual == 0
        ranking = _Ranking(odds[negative], weights[negative])
        auc = float(_mean(ranking.share_below(odds[positive]), weights[positive]))
    else:
        auc = _one_against_rest(actual, own, np.where(actual == MISSING, 0.0, weights), logs)
    return _defined(accuracy=accuracy, auc=auc, log_loss=log_loss)


class _Ranking:
    def __init__(self, scores: Floats, weights: Floats) -> None:
        order = np.argsort(scores)
        self._scores = scores[order]
        self._shares = np.append(0, (weights[order] / weights.max()).cumsum())
        self._shares /= self._shares[-1]

    def share_below(self, scores: Floats) -> Floats:
        """How much of the weight lies below each of `scores`, a tie counting half."""
        below, up_to = self._scores.searchsorted(scores), self._scores.searchsorted(scores, "right")
        return (self._shares[below] + self._shares[up_to]) / 2


def _one_against_rest(actual: Indices, own: Floats, weights: Floats, logs: Batches) -> float:
    """The mean chance that a row of a class outscores a row of another, on that class's score.

    Each class's own rows are ranked once, and the other rows are placed among them as they pass.
    """
    order = np.argsort(actual, kind="stable")
    labels, starts = np.unique(actual[order], return_index=True)
    rankings = {
        label: _Ranking(own[rows], weights[rows])
        for label, rows in zip(labels.tolist(), np.split(order, starts[1:]), strict=True)
        if label != MISSING
    }
    weights = weights / weights.max()
    lost, total = np.zeros((2, len(rankings)))
    for part, batch in logs:
        for at, (label, ranking) in enumerate(rankings.items()):
            rest = np.where(actual[part] == label, 0.0, weights[part])
            lost[at] += rest @ ranking.share_below(batch[:, label])
            total[at] += rest.sum()
    return float(1 - np.mean(lost / total))


def _mean(values: NDArray[Any], weights: Floats | None) -> np.float64:
    return np.average(values, weights=None if weights is None else weights / weights.max())


def _defined(**figures: float | np.floating) -> Metrics:
    return {name: float(value) if np.isfinite(value) else None for name, value in figures.items()}
