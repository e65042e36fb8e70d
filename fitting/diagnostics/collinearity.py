"""Coefficients that can change, with lambda 0, and leave the predictions as they are."""

import numpy as np

from fitting.diagnostics.linear_fit import LinearFit
from fitting.tables import Floats
from fitting.tables.text import counted, listing
from solver.linear.diagnosis.null_space import MOST_VARIABLES, exact_dependencies, near_dependencies

_THREE_ERRORS = 3**2
_NOTABLE_PART = 1e-2


def collinear_columns(fit: LinearFit) -> str | None:
    data = fit.data
    if data.width > data.height:
        return (
            f"With lambda 0, {counted(data.height, 'row')} cannot determine {data.width:,} "
            f"coefficients ({fit.names(data.columns)}): other values fit as well. "
            "Set lambda above 0, or list fewer features."
        )
    if data.width > MOST_VARIABLES:
        return _constant_columns(fit)
    if (basis := exact_dependencies(data)).size:
        return _describe(fit, basis, "collinear")
    basis = near_dependencies(data)
    # Columns that barely differ are sound if their difference predicts, as a polynomial's do.
    if basis.size and not _predicts(fit, basis):
        basis[np.linalg.norm(basis, axis=1) < _NOTABLE_PART] = 0
        return _describe(fit, basis, "all but collinear")
    return None


def _predicts(fit: LinearFit, basis: Floats) -> bool:
    cost = fit.cost_of_dropping(basis @ (basis.T @ fit.standardized))
    return cost > _THREE_ERRORS * basis.shape[1] * fit.loss.outputs * fit.own_score.noise


def _constant_columns(fit: LinearFit) -> str | None:
    statistics = fit.prepared.statistics
    is_constant = statistics.minimum == statistics.maximum
    idle = np.flatnonzero(is_constant & (statistics.mean == fit.data.centre[: len(is_constant)]))
    if not len(idle):
        return None
    return (
        f"Every row has the same value of {fit.names(idle)}, so with lambda 0 the data does not "
        "determine a coefficient there. Leave that out of features, or set lambda above 0."
    )


def _describe(fit: LinearFit, basis: Floats, relation: str) -> str | None:
    basis = basis[: len(fit.data.columns)]
    involved = fit.data.columns[basis.any(axis=1)]
    if len(involved) == basis.shape[1] and (constant := _constant_columns(fit)):
        return constant
    if not len(involved):
        return None
    return (
        f"The features {fit.names(involved)} are {relation}, so with lambda 0 the data does not "
        f"determine their coefficients: other values predict as well. Leave "
        f"{listing(_redundant_columns(fit, basis))} out of features, or set lambda above 0."
    )


def _redundant_columns(fit: LinearFit, basis: Floats) -> list[str]:
    """Columns without which no dependency is left: those with the fewest features, latest first."""
    encoding = fit.prepared.encoding
    names = [*encoding.numeric, *(text.column for text in encoding.categorical)]
    sizes = [1] * len(encoding.numeric) + [len(text.values) for text in encoding.categorical]
    owners = np.repeat(np.arange(len(names)), sizes)[fit.data.columns]
    redundant = []
    for column in sorted(set(owners[basis.any(axis=1)]), key=lambda at: (sizes[at], -at)):
        _, values, directions = np.linalg.svd(basis[owners == column], full_matrices=False)
        if len(removed := directions[values > 1e-6]):
            redundant.append(column)
            basis = basis - basis @ removed.T @ removed
    return [names[column] for column in sorted(redundant)]
