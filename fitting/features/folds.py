"""Splitting rows for cross-validation."""

import numpy as np

from fitting.errors import InvalidInput
from fitting.features.choices import FeatureChoices, Fold, TargetKind
from fitting.features.preparation import plan
from fitting.tables import Indices, Table
from fitting.tables.text import counted, quote


def split_rows(
    table: Table, choices: FeatureChoices, kind: TargetKind, fold: Fold
) -> tuple[Indices, Indices]:
    """The training and held-out rows, in order. Rows that `missing` drops are in neither."""
    planned = plan(table, choices, kind)
    sample, classes = planned.sample, planned.classes
    rows = np.arange(table.rows) if sample.rows is None else sample.rows
    strata = np.zeros(len(rows), dtype=np.intp) if classes is None else classes.of(sample.target)
    sizes = np.bincount(strata)
    if sizes.min() < fold.count:
        what = "The data" if classes is None else f"Class {quote(classes.names[sizes.argmin()])}"
        raise InvalidInput(
            f"{what} has {counted(int(sizes.min()), 'row')}, too few for {fold.count} folds. "
            "Use fewer folds or more data.",
            field="fold",
        )
    # Dealing shuffled rows in turn, class after class, keeps both sizes and shares even.
    order = np.random.default_rng(fold.seed).permutation(len(rows))
    order = order[np.argsort(strata[order], kind="stable")]
    held_out = np.zeros(len(rows), dtype=bool)
    held_out[order[fold.index :: fold.count]] = True
    return rows[~held_out], rows[held_out]
