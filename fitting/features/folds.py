"""Splitting rows for cross-validation."""

from typing import NamedTuple, Self

import numpy as np

from fitting.errors import InvalidInput
from fitting.features.choices import FeatureChoices, Fold, TargetKind
from fitting.features.preparation import plan
from fitting.features.targets import encode_target
from fitting.features.weights import are_counts
from fitting.tables import Floats, Indices, Label, Table
from fitting.tables.text import counted, quote

_MOST_PIECES = 2**21


class Part(NamedTuple):
    """Some rows of a table, in order, and what each weighs here."""

    rows: Indices
    weights: Floats | None

    def spread_over(self, rows: int) -> Floats:
        """A weight for each of so many rows, which is 0 outside the part."""
        weights = np.zeros(rows)
        weights[self.rows] = 1.0 if self.weights is None else self.weights
        return weights


class Split(NamedTuple):
    """Rows that `missing` drops, or that weigh nothing, are in neither part."""

    training: Part
    held_out: Part
    weight: float | None
    """That of the held-out part. None if rows were dealt one by one, so that folds count alike."""


class Folds:
    """Rows dealt into parts. One of whole weight k is dealt as k rows, so it can lie in several."""

    def __init__(
        self,
        targets: Floats,
        classes: list[Label] | None,
        weights: Floats | None,
        count: int,
        seed: int,
    ) -> None:
        """`targets` are as `encode_target` gives them. Parts name rows by their place in these."""
        self.count, self._weights = count, weights
        strata = (targets.clip(min=0) if classes else np.zeros(len(targets))).astype(np.intp)
        self._pieces = np.ones(len(targets), dtype=np.intp) if weights is None else _pieces(weights)
        owners = np.repeat(np.arange(len(targets)), self._pieces)
        check_fold_sizes(np.bincount(strata[owners], minlength=len(classes or ())), classes, count)
        # Dealing shuffled rows in turn, class after class, keeps both sizes and shares even.
        order = np.random.default_rng(seed).permutation(owners)
        self._order = order[np.argsort(strata[order], kind="stable")]

    @classmethod
    def of(
        cls,
        table: Table,
        choices: FeatureChoices,
        kind: TargetKind,
        count: int,
        seed: int,
        within: Part | None = None,
    ) -> tuple[Self, Indices]:
        """Those of a table's usable rows, and which rows these are."""
        planned = plan(table, choices, kind)
        sample, classes = planned.sample, planned.classes
        sample = sample.within(*within) if within else sample
        targets = encode_target(sample.target, classes, kind)
        folds = cls(targets, classes.names if classes else None, sample.weights, count, seed)
        return folds, np.arange(table.rows) if sample.rows is None else sample.rows

    def split(self, index: int) -> Split:
        weights, pieces = self._weights, self._pieces
        dealt = np.bincount(self._order[index :: self.count], minlength=len(pieces))

        def part(counts: Indices) -> Part:
            at = np.flatnonzero(counts)
            return Part(at, None if weights is None else weights[at] / pieces[at] * counts[at])

        weight = None
        if weights is not None and (weights != pieces).any():
            weight = float(np.sum(weights / pieces * dealt))
        return Split(part(pieces - dealt), part(dealt), weight)


def split_rows(table: Table, choices: FeatureChoices, kind: TargetKind, fold: Fold) -> Split:
    folds, rows = Folds.of(table, choices, kind, fold.count, fold.seed)
    split = folds.split(fold.index)
    training, held_out = (Part(rows[at], weights) for at, weights in split[:2])
    return Split(training, held_out, split.weight)


def check_fold_sizes(sizes: Indices, classes: list[Label] | None, count: int) -> None:
    """`sizes` counts the rows of each class, or all rows if there are no classes."""
    if sizes.min() < count:
        what = f"Class {quote(classes[sizes.argmin()])}" if classes else "The data"
        raise InvalidInput(
            f"{what} has {counted(int(sizes.min()), 'row')}, too few for {count} folds. "
            "Use fewer folds or more data.",
            field="fold",
        )


def _pieces(weights: Floats) -> Indices:
    """Into how many equal pieces each row is cut."""
    if not are_counts(weights):
        return np.ones(len(weights), dtype=np.intp)
    most = _MOST_PIECES if weights.sum() <= _MOST_PIECES else max(1, _MOST_PIECES // len(weights))
    return np.minimum(weights, most).astype(np.intp)
