"""The greedy block and the Hessian of the data over it, from one iteration to the next."""

from functools import cached_property

import numpy as np

from solver.arrays import TINY, Array, finite
from solver.linear.active.dense import KeptColumns
from solver.linear.active.sparse import SparseColumns
from solver.linear.data_term import DataTerm, Predictions

# Below this many multiplications, float32 saves less than Python spends.
_SMALLEST_ROUGH = 10**7
# In a rough Hessian, a row counts only if the root of its weight is this share of the largest.
_NEGLIGIBLE_ROOT = 1e-4
_SMALLEST_IN_FLOAT32 = 1e-25
# What centring leaves of a constant column is round-off, which must not pass for a feature.
_CONSTANT = 1e-11


class ActiveBlock:
    """With a free intercept the Hessian is that of the centred columns, which is far better scaled.

    A step s in those variables is s itself, but for the intercept, which moves by -centre's less.
    """

    def __init__(self, data: DataTerm, *, centred: bool) -> None:
        self._data, self.centred, self._outputs = data, centred, data.loss.outputs
        self.matrix = data.blocks.whole.matrix
        self.variables: Array = np.empty(0, dtype=np.intp)
        self.hessian = np.empty((0, 0))
        self.rough = False
        """Whether the Hessian has entries in float32."""
        self._may_be_rough = not self.matrix.sparse
        self._formed_at: Predictions | None = None

    @cached_property
    def centre(self) -> Array:
        centre = np.zeros(self.matrix.width)
        if self.centred:
            centre[:-1] = self.matrix.transposed_times(self._data.weights)[:-1, 0]
        return centre

    @cached_property
    def columns(self) -> KeptColumns | SparseColumns:
        if self.matrix.sparse:
            return SparseColumns(self.matrix, self.centre, self._data.weights[:, 0] > 0)
        return KeptColumns(self.matrix, self.centre)

    def choose(self, pulls: Array) -> Array:
        """The variables on the move, and at most as many of those that are pulled hardest.

        Where few are pulled from their rest, as many again come along that soon may be.
        """
        pulled, held = np.count_nonzero(pulls > 0), self.variables
        if np.count_nonzero(pulls[held] > 0) == pulled and 0 < len(held) <= 2 * pulled + 8:
            return held
        moving = np.count_nonzero(pulls == np.inf)
        joining = min(2 * (pulled - moving) + 2, max(moving, self._fewest_joining))
        count = min(moving + joining, len(pulls))
        wanted = np.zeros(len(pulls), dtype=bool)
        wanted[np.argpartition(pulls, -count)[-count:]] = True
        staying = held[wanted[held]]
        wanted[held] = False
        return np.concatenate([staying, np.flatnonzero(wanted)])

    def staleness(self, predictions: Predictions) -> float:
        """By what share the weights of the rows have changed since the Hessian was formed."""
        if self._formed_at is None:
            return np.inf
        if self._data.quadratic or self._formed_at is predictions:
            return 0.0
        now, then = predictions.row_curvatures, self._formed_at.row_curvatures
        return np.abs(now - then).sum() / max(now.sum(), TINY)

    def cover(self, block: Array, afresh_at: Predictions | None = None) -> None:
        """Make `block`, from `choose`, the variables. Only new rows are formed, unless afresh."""
        if block is self.variables and afresh_at is None:
            return
        at, places = afresh_at or self._formed_at, np.empty(0, dtype=np.intp)
        assert at is not None
        if afresh_at is None:
            places = np.flatnonzero(np.isin(self.variables, block, kind="table"))
        old = self.hessian.take(places, 0).take(places, 1)
        # An interruption must leave nothing half done, and the old matrix need not stay.
        self.variables, self.hessian, self._formed_at = block[:0], old[:0, :0], None
        self.rough &= len(places) > 0
        self.hessian = self._extended(old, block, at)
        self.variables, self._formed_at = block, at

    def refine(self) -> None:
        """Give up float32, which has proved too rough."""
        self._may_be_rough = False
        self.cover(self.variables, self._formed_at)

    def _extended(self, old: Array, block: Array, at: Predictions) -> Array:
        known, size = len(old), len(block)
        if known == size:
            return old
        rough = self._may_be_rough and self.matrix.height * size * size > _SMALLEST_ROUGH
        rows = self._rows(block, known, at, rough)
        if rough and not _fits_float32(rows[:, known:].diagonal()):
            self._may_be_rough = self.rough = False
            return self._extended(old[:0, :0], block, at)
        self.rough |= rough
        if not known:
            return finite(rows)
        hessian = np.empty((size, size))
        hessian[:known, :known], hessian[known:] = old, finite(rows)
        hessian[:known, known:] = rows[:, :known].T
        return hessian

    def _rows(self, block: Array, known: int, at: Predictions, rough: bool) -> Array:
        columns, owners = np.divmod(block, self._outputs)
        weights, coupling = at.row_weights
        roots = np.sqrt(weights)
        if rough and coupling is None:
            roots[roots < _NEGLIGIBLE_ROOT * roots.max()] = 0
        rows = self.columns.products(columns, owners, roots, known, rough=rough)
        if coupling is not None:
            rows *= owners[known:, None] == owners
            rows -= self.columns.products(columns, owners, coupling, known, rough=rough)
        if self.centred:
            floor = (_CONSTANT * self.centre[columns[known:]]) ** 2 * weights.sum()
            constant = np.flatnonzero(rows[:, known:].diagonal() < floor)
            rows[constant] = rows[:, known + constant] = 0
        return rows

    @cached_property
    def _fewest_joining(self) -> int:
        """So many that their Hessian costs a fraction of the pass that found them."""
        return max(10, int((self.matrix.pass_cost / self.matrix.height) ** 0.5))


def _fits_float32(diagonal: Array) -> bool:
    return bool(((diagonal > _SMALLEST_IN_FLOAT32) & (diagonal < np.inf)).all())
