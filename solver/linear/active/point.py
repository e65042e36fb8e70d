"""Points of a linear problem whose block is the variables that have reason to move."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from solver.arrays import ALL, Array, Block, norm
from solver.compiled.coordinates import measure_pulls
from solver.linear.active.block import ActiveBlock
from solver.linear.active.subsolver import Coordinates
from solver.linear.data_term import DataTerm, Predictions
from solver.linear.penalty_term import PenaltyTerm
from solver.linear.remainder import judged
from solver.linear.residual import ResidualPoint
from solver.linear.tuning import Tuner
from solver.linear.tuning.candidates import factor_fits
from solver.nonsmooth import NonSmooth
from solver.problem import Point, Remainder, Saved, Step, Subsolver

# The Hessian is formed again once the rows' weights have changed by this share,
_STALE = 0.2
# or once a step with it has left more than this share of its block's subgradient.
_SLOW = 0.3
_STALE_FOR_A_CHECK = 0.01


class ActivePointMaker(NamedTuple):
    """Makes the points of one run."""

    data: DataTerm
    penalty: PenaltyTerm
    tuner: Tuner
    block: ActiveBlock
    greedy: bool = True

    def fresh(self, x: Array, before: float = np.inf) -> "ActivePoint":
        table = x.reshape(-1, self.data.loss.outputs)
        predictions = Predictions(self.data, self.block.columns.times(table)) if x.any() else None
        return ActivePoint(self, x, predictions or self.data.at(x), before)

    def at(self, x: Array, predictions: Predictions) -> "ActivePoint":
        return ActivePoint(self, x, predictions)

    def restored(self, x: Array, saved: Saved) -> "ActivePoint":
        return self.fresh(x)


class ActivePoint(ResidualPoint):
    """Its predictions come from x itself, which has few entries. `before` is the norm of the
    smallest subgradient where the last step began."""

    term: NonSmooth

    def __init__(
        self, maker: ActivePointMaker, x: Array, predictions: Predictions, before: float = np.inf
    ) -> None:
        super().__init__(maker, x, predictions, maker.penalty.value(x), 0)
        self._fresh, self._active, self._before = maker.fresh, maker.block, before

    def saved(self) -> Saved:
        return {}

    def gradient(self, block: Block = ALL) -> Array:
        if self._gradient is None:
            self._gradient = self.predictions.whole_gradient + self._penalty.slope(self.x, ALL)
        return self._gradient[block]

    def subgradient(self, block: Block = ALL) -> Array:
        return self._measured[0][block]

    def suggested_block(self) -> Array:
        return self._block

    def moved(self, block: Block, step: Array) -> Point:
        return self._fresh(self.x_after(block, step), norm(self.subgradient()))

    def own_subsolver(self, block: Block, aim: float) -> Subsolver | None:
        if block is not self._block or not self._affordable:
            return None
        active, steepness = self._active, norm(self.subgradient())
        staleness = active.staleness(self.predictions)
        slow = staleness and norm(self.subgradient(active.variables)) > _SLOW * self._before
        active.cover(self._block, self.predictions if slow or staleness > _STALE else None)
        # No use in solving the block better than what lies outside it, or than the model is true.
        left_out = np.sqrt(max(0, 1 - (norm(self.subgradient(block)) / steepness) ** 2))
        untrue = 0.0 if self._maker.data.quadratic else 0.01
        share = max(0.2 * left_out, untrue, min(0.01, 0.3 * aim / steepness))
        return self._subsolver(share * steepness)

    def remainder(self) -> Remainder:
        if not self._affordable:
            return super().remainder()
        active, block = self._active, self._block
        stale = active.staleness(self.predictions) > _STALE_FOR_A_CHECK
        active.cover(block, self.predictions if stale else None)
        step = self._subsolver(1e-3 * norm(self.subgradient()), thorough=True).step(0.0)
        columns = block // self._maker.data.loss.outputs
        mass = self.predictions.row_curvatures.sum(axis=0).mean()
        curvatures = active.hessian.diagonal() + mass * active.centre[columns] ** 2
        shift = active.matrix.shift
        hidden = (
            0.0 if shift is None else mass * norm(np.append(shift, 0)[columns] * self.x[block]) ** 2
        )
        return judged(
            self.x[block],
            self.subgradient(block),
            (step.vector, step.curvature),
            lambda: (curvatures, hidden),
            self.predictions,
            self._penalty,
        )

    def _subsolver(self, tolerance: float, *, thorough: bool = False) -> Subsolver:
        active, block, outputs = self._active, self._block, self._maker.data.loss.outputs
        x, gradient, term = self.x[block], self.gradient(block), self.term.over(block)
        ridge = self._penalty.curvature(self.x, block)
        if not active.centred:
            return Coordinates(active, x, gradient, ridge, term, tolerance, thorough=thorough)
        columns, owners = np.divmod(block, outputs)
        centre, intercepts = (
            active.centre[columns],
            np.flatnonzero(columns == active.matrix.features),
        )
        gradient -= centre * self.gradient()[-outputs:][owners]
        constant = (active.hessian.diagonal() == 0) & (centre != 0)
        gradient[constant] = self._penalty.slope(self.x, block[constant])
        solver = Coordinates(active, x, gradient, ridge, term, tolerance, thorough=thorough)
        return _Uncentred(solver, centre, owners, intercepts)

    @cached_property
    def _measured(self) -> tuple[Array, Array]:
        smallest, pulls = np.empty(len(self.x)), np.empty(len(self.x))
        measure_pulls(self.x, self.gradient(), *self.term, smallest, pulls)
        return smallest, pulls

    @cached_property
    def _block(self) -> Array:
        return self._active.choose(self._measured[1])

    @property
    def _affordable(self) -> bool:
        return factor_fits(len(self._block), self._active.matrix.stored.size)


class _Uncentred(NamedTuple):
    """Takes a step in the centred variables back to the problem's own."""

    centred: Subsolver
    centre: Array
    owners: Array
    intercepts: Array

    def step(self, sigma: float) -> Step:
        step = self.centred.step(sigma)
        moves = np.bincount(self.owners, self.centre * step.vector)
        step.vector[self.intercepts] -= moves[self.owners[self.intercepts]]
        return step
