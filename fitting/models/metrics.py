"""How well predictions agree with the truth. A figure that the data leaves undefined is None.

Weights, where given, are positive.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fitting.tables import Floats, Indices
from fitting.tables.columns import MISSING

Metrics = dict[str, float | None]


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
    actual: Indices, log_probabilities: Floats, weights: Floats | None = None
) -> Metrics:
    """A row whose class is MISSING, one the model does not know, counts only against accuracy."""
    accuracy = _mean(log_probabilities.argmax(axis=1) == actual, weights)
    known = actual != MISSING
    logs, actual = log_probabilities[known], actual[known]
    weights = None if weights is None else weights[known]
    log_loss = -_mean(logs[np.arange(len(actual)), actual], weights) if len(actual) else np.nan
    present = np.unique(actual)
    if len(present) < 2:
        auc = np.nan
    elif logs.shape[1] == 2:
        auc = _auc(actual == 1, logs[:, 1] - logs[:, 0], weights)
    else:
        auc = float(np.mean([_auc(actual == label, logs[:, label], weights) for label in present]))
    return _defined(accuracy=accuracy, auc=auc, log_loss=log_loss)


def _auc(is_positive: NDArray[np.bool_], scores: Floats, weights: Floats | None) -> float:
    """The chance that a positive row outscores a negative one, a tie counting half."""
    positive, negative = scores[is_positive], scores[~is_positive]
    ranked = np.sort(negative)
    below, up_to = np.searchsorted(ranked, positive), np.searchsorted(ranked, positive, "right")
    if weights is None:
        return float((below + up_to).mean() / (2 * len(negative)))
    shares = np.append(0, weights[~is_positive][np.argsort(negative)].cumsum())
    shares /= shares[-1]
    return float(_mean(shares[below] + shares[up_to], weights[is_positive]) / 2)


def _mean(values: NDArray[Any], weights: Floats | None) -> np.float64:
    return np.average(values, weights=None if weights is None else weights / weights.max())


def _defined(**figures: float | np.floating) -> Metrics:
    return {name: float(value) if np.isfinite(value) else None for name, value in figures.items()}
