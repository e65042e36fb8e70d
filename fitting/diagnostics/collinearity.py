"""Coefficients with no penalty that can change, and leave the predictions as they are."""

import numpy as np

from fitting.diagnostics.linear_fit import LinearFit
from fitting.tables import Floats
from fitting.tables.text import counted, listing, quote
from solver.linear.diagnosis.null_space import MOST_VARIABLES, exact_dependencies, near_dependencies
from solver.linear.diagnosis.standardized import Standardized

_THREE_ERRORS = 3**2
_NOTABLE_PART = 1e-2


def collinear_columns(fit: LinearFit) -> str | None:
    data, coefficients = fit.part(fit.is_loose, fit.level_is_free)
    if data.width > data.height:
        cause, mend = fit.no_penalty
        return (
            f"With {cause}, {counted(data.height, 'row')} cannot determine {data.width:,} "
            f"coefficients ({fit.names(data.columns)}): other values fit as well. "
            f"{mend.capitalize()}, or list fewer features."
        )
    if data.width > MOST_VARIABLES:
        return _constant_columns(fit, data)
    if (basis := exact_dependencies(data)).size:
        return _describe(fit, data, basis, "collinear")
    basis = near_dependencies(data)
    # Columns that barely differ are sound if their difference predicts, as a polynomial's do.
    if basis.size and not _predicts(fit, data, basis, coefficients):
        basis[np.linalg.norm(basis, axis=1) < _NOTABLE_PART] = 0
        return _describe(fit, data, basis, "all but collinear")
    return None


def bounds_without_reference(fit: LinearFit) -> str | None:
    """Bounds that the values of a text column meet by moving together, against the intercept."""
    encoding = fit.prepared.encoding
    for text, (span, reference) in zip(encoding.categorical, encoding.references, strict=True):
        if not fit.level_is_free or fit.strengths[span].any():
            continue
        can_move = fit.can_rise[:, span].all(axis=1) | fit.can_fall[:, span].all(axis=1)
        if (can_move & (fit.coefficients[:, reference] != 0)).any():
            return (
                f"The bounds on {quote(text.column)} change no prediction: with "
                f"{fit.no_penalty[0]}, its values can all move together against the intercept. "
                f"Fix one that the others are read against, such as "
                f"{quote(encoding.feature_names[reference])}, with the bounds [0, 0]."
            )
    return None


def _predicts(fit: LinearFit, data: Standardized, basis: Floats, coefficients: Floats) -> bool:
    cost = fit.cost_of_dropping(data.times(basis @ (basis.T @ coefficients)))
    return cost > _THREE_ERRORS * basis.shape[1] * fit.loss.outputs * fit.own_score.noise


def _constant_columns(fit: LinearFit, data: Standardized) -> str | None:
    low, high = fit.per_feature("minimum", 0), fit.per_feature("maximum", 1)
    idle = data.columns[(low == high)[data.columns] & (low[data.columns] == data.centre)]
    if not len(idle):
        return None
    cause, mend = fit.no_penalty
    return (
        f"Every row has the same value of {fit.names(idle)}, so with {cause} the data does not "
        f"determine a coefficient there. Leave that out of features, or {mend}."
    )


def _describe(fit: LinearFit, data: Standardized, basis: Floats, relation: str) -> str | None:
    basis = basis[: len(data.columns)]
    involved = data.columns[basis.any(axis=1)]
    if len(involved) == basis.shape[1] and (constant := _constant_columns(fit, data)):
        return constant
    if not len(involved):
        return None
    cause, mend = fit.no_penalty
    return (
        f"The features {fit.names(involved)} are {relation}, so with {cause} the data does not "
        f"determine their coefficients: other values predict as well. Leave "
        f"{listing(_redundant_columns(fit, data, basis))} out of features, or {mend}."
    )


def _redundant_columns(fit: LinearFit, data: Standardized, basis: Floats) -> list[str]:
    """Columns without which no dependency is left: those with the fewest features, latest first."""
    encoding = fit.prepared.encoding
    names = [*encoding.numeric, *(text.column for text in encoding.categorical)]
    sizes, owners = np.bincount(fit.owners), fit.owners[data.columns]
    redundant = []
    for column in sorted(set(owners[basis.any(axis=1)]), key=lambda at: (sizes[at], -at)):
        _, values, directions = np.linalg.svd(basis[owners == column], full_matrices=False)
        if len(removed := directions[values > 1e-6]):
            redundant.append(column)
            basis = basis - basis @ removed.T @ removed
    return [names[column] for column in sorted(redundant)]
