"""A `support` that leaves out what the model predicts with."""

import numpy as np

from fitting.diagnostics.linear_fit import LinearFit
from fitting.tables import Indices
from fitting.tables.statistics import column_statistics, standard_deviations

_TWO_ERRORS = 2**2
# Shares of what the model gains over a constant.
_CARRIED_ALONE, _CARRIED_TOGETHER = 0.05, 0.25
_MOST_NAMED = 3
# Up to this share of a dense matrix, taking columns is quicker than a pass over all.
_FEW_COLUMNS = 1 / 16


def incomplete_support(fit: LinearFit) -> str | None:
    slopes = fit.coefficients * fit.scale * ~fit.in_support
    if not (slopes.any(axis=0) & (fit.ranges > 0)).any() or _clearly_suffices(fit):
        return None
    part = fit.prepared.matrix @ slopes.T
    part -= fit.shares @ part
    cost = fit.score(fit.predictions - part).loss - fit.own_score.loss
    gain = fit.constant_score.loss - fit.own_score.loss
    if gain <= 0 or cost <= max(_CARRIED_ALONE * gain, _TWO_ERRORS * fit.own_score.noise):
        return None

    matrix, weights = fit.prepared.matrix, fit.prepared.weights
    deviations = standard_deviations(matrix, column_statistics(matrix, weights), weights)
    variances = np.square(slopes * deviations).sum(axis=0)
    order: Indices = np.argsort(-variances, kind="stable")
    carried = cost / gain * variances / max(variances.sum(), (fit.shares @ part**2).sum())
    strong = order[carried[order] > _CARRIED_ALONE]
    # These would be in the support if their columns had a deviation of 1.
    in_large_units = strong[np.sqrt(variances[strong]) > fit.support_threshold]
    if len(in_large_units) and fit.scaling == "none":
        scale = "standard" if fit.spec.intercept else "maxabs"
        return (
            f"support leaves out {fit.names(in_large_units)}, which the fit relies on: large units "
            f"keep the coefficient below support_threshold. Set scale to {scale}."
        )
    if fit.spec.penalty != "smoothed_lp" or not (len(strong) or cost > _CARRIED_TOGETHER * gain):
        return None
    named = strong if len(strong) else order[: min(_MOST_NAMED, np.count_nonzero(variances))]
    return (
        f"support leaves out features that carry {min(cost / gain, 1):.0%} of the fit, above all "
        f"{fit.names(named)}: their coefficients lie below support_threshold. Lower omega and "
        "lambda together, tenfold at a time, until they are selected."
    )


def _clearly_suffices(fit: LinearFit) -> bool:
    """Whether a small support predicts well enough, as its own columns alone can show."""
    matrix, kept = fit.prepared.matrix, np.flatnonzero(fit.in_support)
    if not isinstance(matrix, np.ndarray) or len(kept) > _FEW_COLUMNS * matrix.shape[1]:
        return False
    centred = matrix.take(kept, axis=1) if matrix.flags.c_contiguous else matrix[:, kept]
    centred -= fit.prepared.statistics.mean[kept]
    predictions = centred @ (fit.coefficients * fit.scale)[:, kept].T + fit.mean_prediction
    cost = fit.score(predictions).loss - fit.mean_loss
    # Half, since the objective has more round-off than the predictions.
    return cost < _CARRIED_ALONE / 2 * (fit.constant_score.loss - fit.mean_loss)
