"""Points of a linear problem whose block is the variables that have reason to move."""

from dataclasses import dataclass

import numpy as np

from solver.arrays import ALL, Array, Block, norm
from solver.compiled.coordinates import measure_pulls
from solver.lazy import lazy
from solver.linear.active.block import ActiveBlock
from solver.linear.active.subsolver import BlockSteps
from solver.linear.data_term import Predictions
from solver.linear.remainder import judged
from solver.linear.residual import ResidualPoint, ResidualPointMaker
from solver.linear.tuning.candidates import factor_fits
from solver.nonsmooth import NonSmooth
from solver.problem import Point, Remainder, Saved, Subsolver

# It is no use to solve a block to much less than the subgradient outside it.
_SHARE_OF_THE_REST = 0.2
# Past the tolerance, a step is for the last digits.
_POLISHING_SHARE = 1e-4
_STALE_FOR_A_CHECK = 0.01
# Gradients shrink along a path, so foreseeing only part of that gives the block a margin.
_TRUSTED_TURN = 0.6
# These few cost little, and let a block serve for several lambdas.
_SPARE = 16


@dataclass
class ActivePointMaker(ResidualPointMaker):
    block: ActiveBlock

    def fresh(self, x: Array, arrival: Array | None = None) -> "ActivePoint":
        return ActivePoint(self, x, self.data.at(x))

    def at(self, x: Array, predictions: Predictions) -> "ActivePoint":
        return ActivePoint(self, x, predictions)

    def restored(self, x: Array, saved: Saved) -> "ActivePoint":
        return self.fresh(x)


class ActivePoint(ResidualPoint):
    """Its predictions come from x itself, so they gather no round-off."""

    term: NonSmooth

    def __init__(self, maker: ActivePointMaker, x: Array, predictions: Predictions) -> None:
        super().__init__(maker, x, predictions, maker.penalty.value(x), 0)
        self._active = maker.block

    @property
    def block_size(self) -> int:
        return len(self._active.variables)

    def saved(self) -> Saved:
        return {}

    def gradient(self, block: Block = ALL) -> Array:
        if self._gradient is None:
            self._gradient = self.predictions.whole_gradient
            if self._penalty.curved:
                self._gradient = self._gradient + self._penalty.slope(self.x, ALL)
        return self._gradient[block]

    def subgradient(self, block: Block = ALL) -> Array:
        return self._measured[0][block]

    def suggested_block(self) -> Array:
        return self._block

    def moved(self, block: Block, step: Array) -> Point:
        return self._maker.fresh(self.x_after(block, step))

    def own_subsolver(self, block: Block, aim: float) -> Subsolver | None:
        if block is not self._block or not self._affordable:
            return None
        self._active.cover(block, self._maker.caution.row_weights(self.predictions))
        steepness = norm(self.subgradient())
        outside = np.sqrt(max(0, 1 - (norm(self.subgradient(block)) / steepness) ** 2))
        wanted = aim / steepness / 2 if steepness > aim else _POLISHING_SHARE
        return self._steps(max(_SHARE_OF_THE_REST * outside, min(0.01, wanted)))

    def ahead(self, behind: Array, before: Predictions, reach: float, aim: float) -> Point | None:
        """Near the minimiser, if x and `behind` were those for the last two lambdas.

        `before` goes with `behind`. `reach` is the change in lambda since x, over the one to x.
        """
        # On wide sparse data such vectors outweigh the block, so none is kept for long.
        if not (steepness := norm(self._pulls_under(self.gradient())[0])) > aim:
            return None
        now = self.predictions

        def turned(gradient: Array, share: float) -> Array:
            """The gradient follows lambda in a line."""
            turn = now.whole_gradient - before.whole_gradient
            return np.add(gradient, np.multiply(share, turn, out=turn), out=turn)

        pulls = self._pulls_under(turned(self.gradient(), _TRUSTED_TURN * reach))[1]
        pulls[self.x != behind] = np.inf
        self._block = self._active.choose(pulls, spare=_SPARE)
        del pulls
        if not self._affordable:
            return None
        self._active.cover(self._block, self._maker.caution.row_weights(now))
        # x goes further as the loss flattens.
        guess = self.x + reach * _flattening(before, now) * (self.x - behind)
        return self._steps(aim / steepness / 3).leap(guess, turned(now.whole_gradient, reach))

    def remainder(self) -> Remainder:
        # However faint its pull, a column in small units may have far to go.
        if np.count_nonzero(self.subgradient(self._block)) < np.count_nonzero(self.subgradient()):
            self._block = self._active.choose(self._measured[1], every=True)
        if not self._affordable:
            return super().remainder()
        block, predictions = self._block, self.predictions
        self._active.cover(block, predictions.row_weights, _STALE_FOR_A_CHECK)
        step, x = self._steps(0.0).newton(), self.x[block]
        newton = step.vector, step.curvature
        return judged(x, self.subgradient(block), newton, self._rounded, predictions, self._penalty)

    def _rounded(self) -> tuple[Array, float]:
        """The diagonal of the uncentred Hessian, and the size of what a design's shift hides."""
        active, outputs = self._active, self._maker.data.loss.outputs
        mass, shift = self.predictions.row_curvatures.sum() / outputs, active.matrix.shift
        terms = 0 if shift is None else shift[:, None] * self.x.reshape(-1, outputs)[: len(shift)]
        return active.hessian.diagonal() + mass * active.centres**2, mass * np.square(terms).sum()

    def _steps(self, share: float) -> BlockSteps:
        return BlockSteps(
            self._active, self, self.predictions, self._penalty, share, self._maker.at
        )

    @lazy
    def _measured(self) -> tuple[Array, Array]:
        return self._pulls_under(self.gradient())

    def _pulls_under(self, gradient: Array) -> tuple[Array, Array]:
        smallest, pulls = np.empty(len(self.x)), np.empty(len(self.x))
        measure_pulls(self.x, gradient, *self.term, smallest, pulls)
        return smallest, pulls

    @lazy
    def _block(self) -> Array:
        return self._active.choose(self._measured[1])

    @property
    def _affordable(self) -> bool:
        return factor_fits(len(self._block), self._active.matrix.stored.size)


def _flattening(before: Predictions, now: Predictions) -> float:
    """How many times the curvature along the way between them has fallen, within reason."""
    if now.data.quadratic:
        return 1.0
    squares = np.square(now.eta - before.eta)
    ratio = np.vdot(before.row_curvatures, squares) / np.vdot(now.row_curvatures, squares)
    return ratio if 0.5 < ratio < 2 else 1.0
