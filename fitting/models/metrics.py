"""How well predictions agree with the truth. A figure that the data leaves undefined is None."""

import numpy as np

from fitting.tables import Floats, Indices
from fitting.tables.columns import MISSING

Metrics = dict[str, float | None]


def regression_metrics(actual: Floats, predicted: Floats) -> Metrics:
    with np.errstate(all="ignore"):
        error = np.mean((actual - predicted) ** 2)
        r2 = 1 - error / np.var(actual) if np.ptp(actual) else np.nan
    return _defined(rmse=np.sqrt(error), r2=r2)


def count_metrics(actual: Floats, log_mean: Floats) -> Metrics:
    with np.errstate(all="ignore"):
        mean = np.exp(log_mean)
        log_ratio = np.log(np.where(actual == 0, 1.0, actual)) - log_mean
        deviance = 2 * np.mean(actual * log_ratio - actual + mean)
    return regression_metrics(actual, mean) | _defined(poisson_deviance=deviance)


def classification_metrics(actual: Indices, log_probabilities: Floats) -> Metrics:
    """A row whose class is MISSING, one the model does not know, counts only against accuracy."""
    accuracy = np.mean(log_probabilities.argmax(axis=1) == actual)
    logs, actual = log_probabilities[actual != MISSING], actual[actual != MISSING]
    log_loss = -logs[np.arange(len(actual)), actual].mean() if len(actual) else np.nan
    present = np.unique(actual)
    if len(present) < 2:
        auc = np.nan
    elif logs.shape[1] == 2:
        auc = _auc(actual == 1, logs[:, 1] - logs[:, 0])
    else:
        auc = float(np.mean([_auc(actual == label, logs[:, label]) for label in present]))
    return _defined(accuracy=accuracy, auc=auc, log_loss=log_loss)


def _auc(is_positive: np.typing.NDArray[np.bool_], scores: Floats) -> float:
    """The chance that a positive row outscores a negative one, a tie counting half."""
    positive, negative = scores[is_positive], np.sort(scores[~is_positive])
    beaten = np.searchsorted(negative, positive) + np.searchsorted(negative, positive, "right")
    return float(beaten.mean() / (2 * len(negative)))


def _defined(**figures: float | np.floating) -> Metrics:
    return {name: float(value) if np.isfinite(value) else None for name, value in figures.items()}
