"""A function along a line, for differences that never step outside the bounds."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from solver.arrays import Array
from solver.nonsmooth import NonSmooth

# One-sided differences magnify round-off about this much more than central ones.
_ONE_SIDED_GAIN = 8.0


class Samples(NamedTuple):
    """What a central stencil with this `step` may read."""

    at: Callable[[float], Any]
    step: float
    noise_gain: float = 1.0


class Line:
    def __init__(
        self, function: Callable[[Array], Any], x: Array, direction: Array, box: NonSmooth | None
    ) -> None:
        self._function, self._x, self._direction, self._box = function, x, direction, box
        self._ahead = self._behind = np.inf
        if box is not None:
            along = np.flatnonzero(direction)
            ends = np.array([box.low[along], box.high[along]])
            distances = (ends - x[along]) / direction[along]
            self._ahead, self._behind = distances.max(axis=0).min(), -distances.min(axis=0).max()
        self.room = max(self._ahead, self._behind)
        """How far the line goes on its longer side."""

    def samples(self, centre: Any, step: float, order: int) -> Samples:
        """For a stencil of `order` points around the centre, none of them on a bound.

        If one side is too short, all are taken on the other and a polynomial stands in.
        """
        short_side = min(self._ahead, self._behind)
        if order / 2 * step >= short_side and order * step >= self.room:
            step = 2.0 ** np.floor(np.log2(self.room / (order + 1)))
        if self._box is None or order / 2 * step < short_side:
            return Samples(self._at, step)
        stride, measured = step if self._ahead > self._behind else -step, cache(self._at)

        def at(distance: float) -> Any:
            if (place := distance / stride) > 0:
                return measured(distance)
            return centre + sum(
                _lagrange(node, order, place) * (measured(node * stride) - centre)
                for node in range(1, order + 1)
            )

        return Samples(at, step, _ONE_SIDED_GAIN)

    def _at(self, distance: float) -> Any:
        x = self._x + distance * self._direction
        return self._function(x if self._box is None else self._box.inside(x))


def roomier_sides(x: Array, box: NonSmooth | None) -> Array:
    """For each variable 1 or -1, the way to its farther bound, or 0 if it is fixed."""
    if box is None:
        return np.ones(len(x))
    return np.where(box.high - x >= x - box.low, 1.0, -1.0) * (box.low < box.high)


def _lagrange(node: int, order: int, place: float) -> float:
    return math.prod(
        (place - other) / (node - other) for other in range(order + 1) if other != node
    )
