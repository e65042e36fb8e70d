"""Which values of lambda a path visits, and how exactly it solves at each."""

from typing import NamedTuple, Self

import numpy as np

import solver
from fitting.specs.path import PathSpec
from fitting.specs.problems import LinearSpec
from fitting.tables import Floats
from solver.linear.data_term import DataTerm
from solver.linear.products import column_moments
from solver.workspace import Workspace

# How far down l1 goes from lambda_max. Wide data is fitted exactly much sooner.
_TALL_RATIO, _WIDE_RATIO = 1e-4, 1e-2
_ALIKE = 10
"""Columns whose spreads lie within this factor count as being in the same units."""
# The best ridge is about the Hessian's trace / (rows * signal-to-noise ratio).
_MOST_SHRINKAGE, _MOST_SIGNAL_TO_NOISE = 10, 1e3
_BELOW_LEAST_CURVATURE = 1e-2
_L1_TOLERANCE, _L2_TOLERANCE = 1e-3, 1e-4
# For each non-zero, by root mean square. It moves a score as such a change in lambda would.
_FOLD_TOLERANCE, _LOOSEST = 3e-3, 0.1
# Beyond this range of squares, an eigendecomposition loses the small columns in round-off.
_WELL_SCALED = 1e8
_CONSTANT = 1e-12
_SMALLEST, _LARGEST = 1e-300, 1e300


class Scales(NamedTuple):
    """The sizes of things in the problem on all rows."""

    rows: int
    spreads: Floats
    """Of each column as the solver sees it: about the mean, if there is an intercept."""
    factors: Floats
    """On each column's penalty; 0 also for a constant column."""
    largest_square: float
    curvature: float
    """Half that of the loss, with no features."""
    noise: float
    """What the features have to explain, in the units of the loss."""
    round_off: float
    """A slope of the loss that is smaller than this, over its penalty factor, is none."""

    @classmethod
    def of(cls, problem: solver.LinearProblem, rows: int, workspace: Workspace) -> Self:
        matrix, weights = problem.data(workspace), problem.weights
        moments = column_moments(matrix, weights[:, None], exact_spread=True)
        squares = moments.squares[: matrix.features, 0]
        if not np.isfinite(squares).all():
            raise problem.overflow()
        spreads = np.sqrt(moments.spread[: matrix.features, 0] if problem.intercept else squares)
        # A shift leaves round-off of the size of the stored values.
        size = np.sqrt(squares) + (0 if matrix.shift is None else np.abs(matrix.shift))
        given = 1.0 if problem.penalty_factors is None else problem.penalty_factors
        factors = np.where(spreads > _CONSTANT * size, given, 0.0)
        data = DataTerm(matrix, problem.loss, problem.targets, weights)
        null = data.constant(data.best_constant)
        curvature = null.row_curvatures.sum(axis=0).mean()
        if isinstance(problem.loss, solver.Huber):
            # Its own curvature all but vanishes away from the fit.
            residual = weights @ np.abs(problem.targets - data.best_constant)
            curvature = 1 / np.hypot(1, residual / problem.loss.delta)
        largest = (squares / np.where(factors > 0, factors, np.inf)).max()
        steepest = (spreads / np.where(factors > 0, factors, np.inf)).max()
        round_off = _CONSTANT * curvature * steepest * (weights @ np.abs(problem.targets))
        return cls(rows, spreads, factors, largest, curvature / 2, data.unit, round_off)

    @property
    def is_well_scaled(self) -> bool:
        variances = self.against_penalty(2)
        return len(variances) > 0 and self.largest_square <= _WELL_SCALED * self.least(variances)

    def against_penalty(self, power: int) -> Floats:
        """Each penalised column's spread, to the power that its penalty has, over its factor."""
        penalised = self.factors > 0
        return self.spreads[penalised] ** power / self.factors[penalised]

    def least(self, sizes: Floats) -> float:
        """The smallest that matters: as many columns as there are rows can fit anything."""
        spare = max(0, len(sizes) - self.rows)
        return np.partition(sizes, spare)[spare]


def lasso_range(spec: LinearSpec, scales: Scales, lambda_max: float) -> tuple[float, float]:
    spreads = scales.against_penalty(1)
    ratio = _TALL_RATIO if scales.rows > len(spreads) else _WIDE_RATIO
    last = lambda_max * ratio * min(1, _ALIKE * scales.least(spreads) / spreads.max())
    if spec.l1_share < 1:
        # lambda_max grows with the target's units, and what the ridge part may weigh does not.
        slight = _ALIKE * ratio * scales.curvature * scales.least(scales.against_penalty(2))
        last = min(last, slight / (1 - spec.l1_share))
    return lambda_max, last


def ridge_range(scales: Scales, least_curvature: float) -> tuple[float, float]:
    curvatures = scales.curvature * scales.against_penalty(2)
    trace = np.minimum(curvatures, _ALIKE**2 * scales.least(curvatures)).sum()
    last = trace / scales.rows / _MOST_SIGNAL_TO_NOISE
    return _MOST_SHRINKAGE * curvatures.sum(), min(last, _BELOW_LEAST_CURVATURE * least_curvature)


def grid(path: PathSpec, first: float, last: float) -> Floats:
    last = first * path.min_ratio if path.min_ratio else last
    first, last = np.clip([first, last], _SMALLEST, _LARGEST)
    return np.geomspace(first, last, path.count)


class Tolerance(NamedTuple):
    """On the smallest subgradient. A ridge's keeps the objective within 1e-8 of the noise."""

    l1_weight: float
    """The least on any column, at a lambda of 1."""
    ridge: float

    @classmethod
    def of(cls, spec: LinearSpec, scales: Scales) -> Self:
        factor = scales.factors[scales.factors > 0].min() if scales.factors.any() else 1.0
        ridge = _L2_TOLERANCE * np.sqrt((1 - spec.l1_share) * factor) * np.sqrt(scales.noise)
        return cls(float(spec.l1_share * factor), float(ridge))

    def at(self, strength: float, scored: int) -> float:
        """`scored` counts the non-zeros of a fit that is wanted only for its score, or is 0."""
        share = max(_L1_TOLERANCE, min(_FOLD_TOLERANCE * scored**0.5, _LOOSEST))
        return max(share * self.l1_weight * strength, self.ridge * strength**0.5)
