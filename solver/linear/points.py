"""Which kind of point serves a run on a linear problem."""

from typing import TYPE_CHECKING

import numpy as np

from solver.algorithm.selection import fixed_sizes, is_greedy
from solver.arrays import Array
from solver.lazy import lazy
from solver.linear.data_term import DataTerm
from solver.linear.gram import GramPointMaker, wants_gram
from solver.linear.penalties import L2, parts
from solver.linear.penalty_term import PenaltyTerm
from solver.linear.residual import ResidualPoint, ResidualPointMaker
from solver.linear.tuning import Tuner
from solver.options import Options
from solver.problem import Point, Saved

if TYPE_CHECKING:
    from solver.linear.active import ActiveBlock


class Points:
    """Holds what a run learns of its data, which serves for any lambda."""

    def __init__(self, data: DataTerm, penalty: PenaltyTerm, options: Options) -> None:
        self._data, self._options, matrix = data, options, data.blocks.whole.matrix
        self._tuner = Tuner(
            fixed_ridge=penalty.quadratic, unpenalised=penalty.absent, quadratic=data.quadratic
        )
        size, term = len(penalty.factors), penalty.nonsmooth
        self._gram = data.quadratic and wants_gram(options, size, matrix.stored.size)
        chooses = options.method == "ibcn" and not fixed_sizes(options, size)
        self._active = chooses and type(parts(penalty.penalty)[0]) is L2 and not self._gram
        intercepts = slice(-data.loss.outputs, None)
        free = term is None or np.isinf([term.low[intercepts], term.high[intercepts]]).all()
        self._centred = matrix.intercept and bool(free)

    def at(self, x: Array, penalty: PenaltyTerm, saved: Saved) -> Point:
        maker, x = self._maker(penalty), penalty.nonsmooth.inside(x) if penalty.nonsmooth else x
        return maker.restored(x, saved) if saved else maker.fresh(x)

    def under(self, penalty: PenaltyTerm, point: Point) -> Point:
        """The same x under another penalty, with no new pass over the data if that can be had."""
        self._tuner.forget_pace()
        maker = self._maker(penalty)
        if isinstance(point, ResidualPoint) and not isinstance(maker, GramPointMaker):
            return maker.at(point.x, point.refreshed().predictions)
        return maker.fresh(point.x)

    def _maker(self, penalty: PenaltyTerm) -> ResidualPointMaker | GramPointMaker:
        if self._active and penalty.nonsmooth:
            from solver.linear.active import ActivePointMaker

            return ActivePointMaker(self._data, penalty, self._tuner, True, self._block)
        residual = ResidualPointMaker(self._data, penalty, self._tuner, is_greedy(self._options))
        return GramPointMaker(self._data, penalty, residual) if self._gram else residual

    @lazy
    def _block(self) -> "ActiveBlock":
        from solver.linear.active import ActiveBlock

        return ActiveBlock(self._data, centred=self._centred)
