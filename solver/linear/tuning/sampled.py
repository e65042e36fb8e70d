"""For few columns: the Cholesky factor of the Hessian, formed from a sample of the rows."""

import numpy as np

from solver.arrays import Array
from solver.linear.columns import Columns
from solver.linear.design import Design
from solver.linear.hessian import LinearHessian
from solver.linear.matrix import DataMatrix
from solver.linear.products import column_moments
from solver.linear.tuning.diagonal import KeptMoments
from solver.linear.tuning.factor import whole_inverse
from solver.symmetric import Operator


class SampledHessian:
    def __init__(self, matrix: DataMatrix, rows: int) -> None:
        self._matrix, self._rows, self._moments = matrix, rows, KeptMoments(matrix)

    def inverse(self, weights: Array, ridge: Array) -> Operator:
        matrix, workspace = self._matrix, self._matrix.workspace
        # One row from each equal share of the weight: heavy rows are sure to be drawn.
        totals = np.cumsum(weights)
        share = totals[-1] / self._rows
        marks = (np.arange(self._rows) + workspace.random(0).random(self._rows)) * share
        chosen, counts = np.unique(np.searchsorted(totals[:-1], marks), return_counts=True)
        design = Design(matrix.stored[chosen], matrix.scale, matrix.shift)
        sample = DataMatrix(design, workspace, matrix.intercept)
        roots = np.sqrt(counts * share)[:, None]
        # A rare feature that the sample missed must not look flat.
        whole = self._moments.under(weights)
        seen = column_moments(sample, roots**2, exact_spread=True)
        missed = np.maximum(whole.spread / 2 - seen.spread, 0)[:, 0]
        return whole_inverse(LinearHessian(Columns(sample, 1), roots**2, None, ridge + missed))
