"""Scaling and imputation, learnt afresh from the training rows of each fold.

A fold keeps every row and column: its held-out rows weigh nothing, and a value of a text column
that only they have is a column of zeros to it. So folds share one matrix, unless it had gaps.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fitting.features.choices import Scale
from fitting.features.encoding import Categories, append_indicators, impute
from fitting.features.folds import Part, Split
from fitting.features.preparation import Prepared, Unfilled
from fitting.features.scaling import fit_scaling
from fitting.tables import Floats, Matrix
from fitting.tables.statistics import Statistics, column_statistics, standard_deviations
from solver.workspace import Workspace

_TINY = np.finfo(np.float64).tiny


class _Summary(NamedTuple):
    """Of the number columns over one held-out part, or with a row for each of several parts."""

    minimum: Floats
    maximum: Floats
    mean: Floats
    present: Floats
    """The share of all the weight that lies on the column's values, and not on its gaps."""
    spread: Floats
    """The root of those values' weighted squares about their mean, in the same shares."""


def relearnt(
    prepared: Prepared, method: Scale, splits: list[Split], workspace: Workspace
) -> list[Prepared]:
    """A fold trains on the other folds' held-out parts, so each part is summed up only once."""
    height, width = prepared.matrix.shape
    folds = [replace(prepared, weights=split.training.spread_over(height)) for split in splits]
    if method == "none" and not prepared.unfilled:
        return folds
    total = height if prepared.weights is None else prepared.weights.sum()
    summarise = partial(_summary, prepared, method, total)
    parts = list(workspace.map(summarise, [split.held_out for split in splits]))
    stacked = _Summary(*map(np.array, zip(*parts, strict=True)))
    indicators = width - len(prepared.encoding.numeric)

    def learn(index: int) -> Prepared:
        fold, others = folds[index], _Summary(*(np.delete(each, index, 0) for each in stacked))
        assert fold.weights is not None
        statistics = _pooled(others)
        deviations = partial(_deviations, others, statistics, fold.weights.sum() / total)
        scale, shift = fit_scaling(method, statistics, deviations, indicators)
        if fold.unfilled:
            matrix = _filled(fold, fold.unfilled, statistics.mean, splits[index].training)
            fold = replace(fold, matrix=matrix)
        return replace(fold, scale=scale, shift=shift, statistics=statistics)

    return list(workspace.map(learn, range(len(splits))))


def _summary(prepared: Prepared, method: Scale, total: float, part: Part) -> _Summary:
    numbers = (prepared.unfilled.numbers if prepared.unfilled else prepared.matrix)[part.rows]
    if numbers.shape[1] > (numeric := len(prepared.encoding.numeric)):
        numbers = numbers[:, :numeric]
    shares = (np.ones(len(part.rows)) if part.weights is None else part.weights) / total
    statistics = column_statistics(numbers, part.weights)
    low, high, mean, missing = statistics
    present, spread = np.full(numeric, shares.sum()), np.zeros(numeric)
    if missing.any():
        present = np.where(missing < len(shares), present - _gaps(numbers).T @ shares, 0.0)
        statistics = Statistics(*map(np.nan_to_num, statistics))
        numbers, mean = impute(numbers, statistics.mean), statistics.mean
    if method == "standard":
        spread = standard_deviations(numbers, statistics, part.weights) * np.sqrt(shares.sum())
    return _Summary(low, high, mean, present.clip(min=0), spread)


def _gaps(numbers: Matrix) -> Matrix:
    if isinstance(numbers, np.ndarray):
        return np.isnan(numbers)
    return sparse.csr_array(
        (np.isnan(numbers.data), numbers.indices, numbers.indptr), numbers.shape
    )


def _pooled(parts: _Summary) -> Statistics:
    """A column with no value in these parts becomes zero."""
    low = np.nan_to_num(np.fmin.reduce(parts.minimum))
    high = np.nan_to_num(np.fmax.reduce(parts.maximum))
    shares = parts.present / parts.present.sum(axis=0).clip(min=_TINY)
    return Statistics(low, high, (shares * parts.mean).sum(axis=0).clip(low, high), 0 * low)


def _deviations(parts: _Summary, pooled: Statistics, share: float) -> Floats:
    """A gap is filled with the mean, so it adds weight and no spread."""
    unit = np.where(pooled.magnitude > 0, pooled.magnitude, 1.0)
    between = parts.present * np.square((parts.mean - pooled.mean) / unit)
    return unit * np.sqrt((np.square(parts.spread / unit) + between).sum(axis=0) / share)


def _filled(prepared: Prepared, unfilled: Unfilled, means: Floats, training: Part) -> Matrix:
    text = []
    for known, cells in zip(prepared.encoding.categorical, unfilled.text, strict=True):
        seen = Categories.fit(known.column, cells[training.rows], training.weights)
        text.append((known.model_copy(update={"fill": seen.fill}) if seen.values else known, cells))
    return append_indicators(impute(unfilled.numbers, means), text)
