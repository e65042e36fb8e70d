"""Coefficients that have no finite best value where no penalty holds them."""

import numpy as np
from numpy.typing import NDArray

from fitting.diagnostics.linear_fit import LinearFit, Part
from fitting.tables import Floats, Indices, Matrix
from fitting.tables.statistics import column_statistics
from fitting.tables.text import quote
from solver.linear.diagnosis.null_space import MOST_VARIABLES
from solver.linear.diagnosis.separation import separating_direction
from solver.linear.diagnosis.standardized import some_of_each

_FIRST_ROWS = 200
_CELLS_AT_ONCE = 2**22
_NOTABLE_PART = 1e-3


def runaway_coefficients(fit: LinearFit) -> str | None:
    if (link := fit.spec.link) == "identity":
        return None
    part = fit.part(fit.is_loose, fit.level_is_free)
    # With more coefficients than rows, the warning of that says all.
    if part.data.width > part.data.height:
        return None
    target = quote(fit.prepared.encoding.target)
    if len(features := _separating_alone(fit, np.flatnonzero(fit.is_loose))):
        cause = fit.names(features)
    elif len(features := _separating_together(fit, part)):
        cause = f"a combination of {fit.names(features)}"
    else:
        return None
    fact = f"{target} is always 0" if link == "log" else f"a class of {target} never occurs"
    reason, mend = fit.no_penalty
    how_far = " as far as any bounds allow" if fit.spec.bounds else ""
    return (
        f"No finite estimate exists for {cause}, which can separate rows where {fact} from the "
        f"rest. With {reason} the coefficient runs away{how_far}, and its size is arbitrary. "
        f"{mend.capitalize()}, merge rare values, or leave the column out of features."
    )


def _separating_alone(fit: LinearFit, features: Indices) -> Indices:
    """The features in which a threshold has one outcome on one side, and all others opposite."""
    matrix, outcomes = fit.prepared.matrix, fit.outcomes
    if not np.ptp(outcomes):
        return features[:0]
    # A few rows rule out most features.
    for rows in some_of_each(outcomes, _FIRST_ROWS), np.arange(len(outcomes)):
        groups = [rows[outcomes[rows] == each] for each in np.unique(outcomes[rows])]
        lows, highs = np.stack([_range(matrix, group, features) for group in groups], axis=1)
        origin = fit.origin[features]
        splits = _splits(fit, lows, highs, origin) | _splits(fit, -highs, -lows, -origin)
        features, varies = features[splits], (lows.min(axis=0) < highs.max(axis=0))[splits]
        if not len(features):
            break
    return features[varies]


def _splits(fit: LinearFit, lows: Floats, highs: Floats, origin: Floats) -> NDArray[np.bool_]:
    """Whether one outcome lies below all others, from each one's range in each feature."""
    least, second = np.partition(lows, 1, axis=0)[:2]
    others = np.where(lows == least, second, least)
    threshold = others if fit.level_is_free else np.broadcast_to(origin, others.shape)
    below = (highs <= threshold) & (threshold <= others)
    # The rows with counts must all lie on the threshold.
    return below[0] & (highs[1] == threshold[0]) if fit.spec.link == "log" else below.any(axis=0)


def _range(matrix: Matrix, rows: Indices, features: Indices) -> tuple[Floats, Floats]:
    pieces = min(len(rows), 1 + matrix.size * len(rows) // matrix.shape[0] // _CELLS_AT_ONCE)
    found = [column_statistics(matrix[some][:, features]) for some in np.array_split(rows, pieces)]
    lows, highs, *_ = zip(*found, strict=True)
    return np.min(lows, axis=0), np.max(highs, axis=0)


def _separating_together(fit: LinearFit, part: Part) -> Indices:
    (data, coefficients), outcomes = part, fit.outcomes
    if fit.spec.link == "softmax":
        coefficients = coefficients[:, 1:] - coefficients[:, :1]
    if coefficients.size > MOST_VARIABLES:
        return data.columns[:0]
    direction = separating_direction(data, coefficients, outcomes, fit.spec.link == "log")
    if direction is None:
        return data.columns[:0]
    sizes = np.abs(direction[: len(data.columns)]).max(axis=1)
    order = np.argsort(-sizes, kind="stable")
    return data.columns[order[sizes[order] > _NOTABLE_PART * sizes.max()]]
