"""A view of the data in which no column has a unit or an origin of its own."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from solver.arrays import Array


@dataclass(frozen=True, eq=False)
class Standardized:
    """Some `columns` as (value - centre) / spread, then a column of ones for an intercept."""

    matrix: Any
    columns: Array
    centre: Array
    spread: Array
    intercept: bool

    @property
    def height(self) -> int:
        return self.matrix.shape[0]

    @property
    def width(self) -> int:
        return len(self.columns) + self.intercept

    @property
    def coarseness(self) -> Array:
        """How many times over each column's distance from zero magnifies its round-off."""
        return np.append(1 + np.abs(self.centre) / self.spread, np.ones(int(self.intercept)))

    def rows(self, which: Array) -> Array:
        part = self.matrix[which]
        if not isinstance(part, np.ndarray):
            part = part.toarray()
        block = np.ones((len(which), self.width))
        values = block[:, : len(self.columns)]
        everything = len(self.columns) == part.shape[1]
        np.subtract(part if everything else part[:, self.columns], self.centre, out=values)
        values /= self.spread
        return block

    def times(self, vectors: Array) -> Array:
        """The product with a matrix that has a row for each of this view's columns."""
        inner = np.zeros((self.matrix.shape[1], vectors.shape[1]))
        inner[self.columns] = vectors[: len(self.columns)] / self.spread[:, None]
        offset = vectors[len(self.columns) :].sum(axis=0) - self.centre @ inner[self.columns]
        return self.matrix @ inner + offset


def some_of(indices: Array, count: int) -> Array:
    """At most `count`, in order. They are drawn at random, but the same every time."""
    if len(indices) <= count:
        return indices
    return np.sort(np.random.default_rng(0).choice(indices, count, replace=False, shuffle=False))


def some_of_each(outcomes: Array, count: int) -> Array:
    """About `count` rows, with as many of a rare outcome as of a common one if there are."""
    present = np.flatnonzero(np.bincount(outcomes))
    each = 1 + count // len(present)
    return np.concatenate([some_of(np.flatnonzero(outcomes == one), each) for one in present])
