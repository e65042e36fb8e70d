"""A model whose level is wrong: it lacks an intercept, or has one that nobody asked for."""

import numpy as np

from fitting.diagnostics.linear_fit import LinearFit
from fitting.tables import Floats
from fitting.tables.text import quote
from solver.linear.diagnosis.pursuit import sparse_fits

# In units of the column's spread. Data that was centred and then rounded stays below it.
_NOTABLE_SHIFT = 1e-3
_TWO_ERRORS, _FOUR_ERRORS = 2**2, 4**2
_MUCH_LOWER, _FAR_WORSE = 0.7, 2
_SAMPLE_ROWS, _SAMPLE_CELLS = 1000, 2**22


def shifted_origin(fit: LinearFit) -> str | None:
    shift = fit.prepared.shift
    if fit.spec.intercept or shift is None:
        return None
    if not len(shifted := np.flatnonzero(np.abs(shift) > _NOTABLE_SHIFT)):
        return None
    return (
        f"intercept is false, but scale {fit.scaling} shifts {fit.names(shifted)}, so the model "
        "has an intercept that was not fitted. Set intercept to true, or for a model through the "
        "origin set scale to maxabs or none."
    )


def missing_level(fit: LinearFit) -> str | None:
    if not np.ptp(fit.prepared.targets):
        return None
    return _worse_than_constant(fit) or _features_stand_in(fit)


def _worse_than_constant(fit: LinearFit) -> str | None:
    constant = fit.constant_score
    # The objective settles most fits without a pass over the data.
    if fit.mean_loss < constant.loss:
        return None
    if not fit.own_score.loss - constant.loss > _TWO_ERRORS * constant.noise:
        return None
    low, high = fit.bounds
    # Bounds that allow a constant are not to blame.
    if ((low > 0) | (high < 0))[:-1].any() or not fit.is_inside[-1]:
        mend = (
            "Widen its bounds." if fit.spec.intercept else "Widen its bounds, or fit an intercept."
        )
    elif not fit.spec.intercept:
        mend = "Set intercept to true."
    elif fit.is_finished:
        mend = "It stopped short: lower stop.gradient_norm, or leave out start."
    else:
        mend = "It stopped short: raise max_iterations or max_seconds."
    target = quote(fit.prepared.encoding.target)
    return f"The model predicts {target} worse than a constant does. {mend}"


def _features_stand_in(fit: LinearFit) -> str | None:
    """Where no intercept is the default. With many features, the residuals do not show the lack."""
    spec, targets, shares = fit.spec, fit.prepared.targets, fit.shares
    if spec.intercept or type(spec).model_fields["intercept"].default or not fit.is_finished:
        return None
    mean = shares @ targets
    if mean**2 <= _FOUR_ERRORS * fit.constant_score.noise or not _intercept_does_better(fit):
        return None
    return (
        f"The target {quote(fit.prepared.encoding.target)} averages {mean:.3g}, and {spec.type} "
        "has no intercept by default, so features are bent to supply that level. "
        "Set intercept to true."
    )


def _intercept_does_better(fit: LinearFit) -> bool:
    """Whether a point with a clear intercept and a much lower objective is easily found."""
    penalty, solved = fit.penalty, fit.coefficients[0]
    floor = penalty(np.zeros_like(solved))
    objective = fit.outcome.objective - floor
    # An exact fit leaves only round-off to improve on.
    if objective < 1e-9 * fit.constant_score.loss:
        return False
    targets, shares = fit.prepared.targets, fit.shares
    miss = (shares @ targets - fit.mean_prediction[0]) ** 2
    if miss > (1 - _MUCH_LOWER) * objective and miss > _FOUR_ERRORS * fit.own_score.noise:
        return True
    spread = np.where(fit.ranges, fit.ranges, 1.0)
    if _few_features_are_far_worse(fit, spread, objective - fit.mean_loss):
        return False
    low, high = (end[:-1] for end in fit.bounds)
    for rival in sparse_fits(fit.prepared.matrix, spread, targets, shares):
        if ((rival.coefficients < low) | (rival.coefficients > high)).any():
            continue
        scaled = np.where(fit.scale > 0, rival.coefficients / fit.scale, 0.0)
        level = rival.intercept + rival.coefficients @ fit.origin
        is_lower = rival.mean_square + penalty(scaled) - floor < _MUCH_LOWER * objective
        if is_lower and level**2 > max(_FOUR_ERRORS * rival.mean_square, fit.constant_score.noise):
            return True
    return False


def _few_features_are_far_worse(fit: LinearFit, spread: Floats, penalty: float) -> bool:
    """Tried on some rows of a large dense matrix, where each greedy fit costs a whole pass."""
    matrix = fit.prepared.matrix
    step = min(matrix.shape[0] // _SAMPLE_ROWS, matrix.size // _SAMPLE_CELLS)
    if step < 2 or not isinstance(matrix, np.ndarray):
        return False
    matrix, targets, shares = matrix[::step], fit.prepared.targets[::step], fit.shares[::step]
    shares, slopes = shares / shares.sum(), fit.coefficients[0] * fit.scale
    objective = shares @ (matrix @ slopes - fit.origin @ slopes - targets) ** 2 + penalty
    rivals = sparse_fits(matrix, spread, targets, shares)
    return min((rival.mean_square for rival in rivals), default=0) > _FAR_WORSE * objective
