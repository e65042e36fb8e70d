"""What rows weigh: a weight of k counts as k rows, and a weight of 0 as none."""

import numpy as np

from fitting.errors import InvalidInput
from fitting.features.choices import FeatureChoices
from fitting.tables import Column, Floats, Indices, Table, TextColumn
from fitting.tables.text import counted


def read_weights(table: Table, choices: FeatureChoices) -> Floats | None:
    """A weight for each row of the table, with NaN for a missing one."""
    if choices.weights is None:
        return None
    if isinstance(choices.weights, list):
        weights: Column = np.array(choices.weights, dtype=np.float64)
    else:
        weights = table.column(table.locate(choices.weights, "weights"))
    if len(weights) != table.rows:
        raise InvalidInput(
            f"Got {counted(len(weights), 'weight')} for {counted(table.rows, 'row')}; "
            "give one for each row.",
            field="weights",
        )
    with np.errstate(over="ignore"):
        if isinstance(weights, TextColumn) or (weights < 0).any() or np.isinf(np.nansum(weights)):
            raise InvalidInput(
                "Weights must be numbers of zero or more, with a finite sum.", field="weights"
            )
    if not weights.any():
        raise InvalidInput("All weights are zero; at least one must be positive.", field="weights")
    return weights


def rows_that_count(table: Table, choices: FeatureChoices) -> Indices | None:
    """The rows whose weight is not 0, or None if that is all of them."""
    weights = read_weights(table, choices)
    return None if weights is None or weights.all() else np.flatnonzero(weights)


def are_counts(weights: Floats) -> bool:
    """Whole numbers say how many rows there are. Any others can only say which matter more."""
    return bool((weights == np.round(weights)).all())


def observations(rows: int, weights: Floats | None) -> float:
    """How many rows' worth of evidence there is."""
    if weights is None:
        return rows
    if are_counts(weights):
        return weights.sum()
    # Kish's effective sample size.
    return 1 / np.square(weights / weights.sum()).sum()
