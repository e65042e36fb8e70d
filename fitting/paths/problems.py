"""The problems that a path solves: one on all rows, and one for each fold."""

from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple

import numpy as np

import solver
from fitting.features import Prepared
from fitting.features.folds import Part, Split
from fitting.features.relearning import relearnt
from fitting.formulations.path_costs import condenses
from fitting.formulations.scaled import ScaledProblem
from fitting.paths.held_out import HeldOut
from fitting.specs.fit import FitSpec
from fitting.specs.problems import LinearSpec
from solver.linear.matrix import DataMatrix
from solver.linear.scatter import Scatter
from solver.workspace import Workspace

# Cross-products are taken before any scaling, so their squares must lie well within float64.
_LARGEST_EXPONENT = 400


class Case(NamedTuple):
    problem: solver.LinearProblem
    """Its lambda is a stand-in."""
    held_out: HeldOut | None
    is_wide: bool


def cases(
    job: FitSpec, spec: LinearSpec, prepared: Prepared, splits: list[Split], workspace: Workspace
) -> list[Case]:
    """The first is that on all rows."""
    assert job.dataset
    (rows, columns), entries = prepared.matrix.shape, prepared.matrix.size
    folds = relearnt(prepared, job.dataset.scale, splits, workspace) if splits else []
    samples = [prepared, *folds]
    held_out = [
        HeldOut(fold.matrix, fold.targets, split.held_out)
        for fold, split in zip(folds, splits, strict=True)
    ]
    exponent = np.abs(np.frexp(prepared.statistics.magnitude)[1]).max(initial=0)
    is_shared = not prepared.unfilled and exponent < _LARGEST_EXPONENT
    if is_shared and condenses(spec, job.options(), len(splits), rows, columns, entries):
        samples, held_out = _condensed(samples, splits, held_out, workspace)
    return [
        Case(ScaledProblem(spec, sample).problem(1.0), part, rows < columns)
        for sample, part in zip(samples, [None, *held_out], strict=True)
    ]


def _condensed(
    samples: list[Prepared], splits: list[Split], held_out: list[HeldOut], workspace: Workspace
) -> tuple[list[Prepared], list[HeldOut]]:
    """One A'A for all: a fold trains on the sum of the other folds' held-out parts."""
    whole, height = samples[0], len(samples[0].targets)
    data = DataMatrix(solver.Design(whole.matrix), workspace)
    parts = [Scatter.of(data, whole.targets, s.held_out.spread_over(height)) for s in splits]
    before, after = list(accumulate(parts)), list(accumulate(parts[::-1]))[::-1]
    between = [one + other for one, other in zip(before[:-2], after[2:], strict=True)]
    tables = workspace.map(Scatter.table, [after[0], after[1], *between, before[-2]])
    samples = [
        replace(sample, matrix=matrix, targets=targets, weights=None)
        for sample, (matrix, targets) in zip(samples, tables, strict=True)
    ]
    if whole.matrix.size > 2 * len(parts) * parts[0].products.size:
        held_out = [
            HeldOut(matrix, targets, Part(np.arange(len(targets)), None))
            for matrix, targets in workspace.map(Scatter.table, parts)
        ]
    return samples, held_out
