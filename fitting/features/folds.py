"""Splitting rows for cross-validation."""

from typing import NamedTuple

import numpy as np

from fitting.errors import InvalidInput
from fitting.features.choices import FeatureChoices, Fold, TargetKind
from fitting.features.preparation import plan
from fitting.features.weights import are_counts
from fitting.tables import Floats, Indices, Table
from fitting.tables.text import counted, quote

_MOST_PIECES = 2**21


class Part(NamedTuple):
    """Some rows of a table, in order, and what each weighs here."""

    rows: Indices
    weights: Floats | None


class Split(NamedTuple):
    """Rows that `missing` drops, or that weigh nothing, are in neither part."""

    training: Part
    held_out: Part
    weight: float | None
    """That of the held-out part. None if rows were dealt one by one, so that folds count alike."""


def split_rows(table: Table, choices: FeatureChoices, kind: TargetKind, fold: Fold) -> Split:
    """A row of whole weight k is dealt as k rows, so it can lie in both parts."""
    planned = plan(table, choices, kind)
    sample, classes, weights = planned.sample, planned.classes, planned.sample.weights
    rows = np.arange(table.rows) if sample.rows is None else sample.rows
    strata = np.zeros(len(rows), dtype=np.intp) if classes is None else classes.of(sample.target)
    pieces = np.ones(len(rows), dtype=np.intp) if weights is None else _pieces(weights)
    owners = np.repeat(np.arange(len(rows)), pieces)
    sizes = np.bincount(strata[owners])
    if sizes.min() < fold.count:
        what = "The data" if classes is None else f"Class {quote(classes.names[sizes.argmin()])}"
        raise InvalidInput(
            f"{what} has {counted(int(sizes.min()), 'row')}, too few for {fold.count} folds. "
            "Use fewer folds or more data.",
            field="fold",
        )
    # Dealing shuffled rows in turn, class after class, keeps both sizes and shares even.
    order = np.random.default_rng(fold.seed).permutation(owners)
    order = order[np.argsort(strata[order], kind="stable")]
    dealt = np.bincount(order[fold.index :: fold.count], minlength=len(rows))

    def part(counts: Indices) -> Part:
        at = np.flatnonzero(counts)
        return Part(rows[at], None if weights is None else weights[at] / pieces[at] * counts[at])

    weight = None
    if weights is not None and (weights != pieces).any():
        weight = float(np.sum(weights / pieces * dealt))
    return Split(part(pieces - dealt), part(dealt), weight)


def _pieces(weights: Floats) -> Indices:
    """Into how many equal pieces each row is cut."""
    if not are_counts(weights):
        return np.ones(len(weights), dtype=np.intp)
    most = _MOST_PIECES if weights.sum() <= _MOST_PIECES else max(1, _MOST_PIECES // len(weights))
    return np.minimum(weights, most).astype(np.intp)
