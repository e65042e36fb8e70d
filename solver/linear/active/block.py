"""The greedy block, its columns and the data's Hessian over it, from one iteration to the next."""

import numpy as np

from solver.arrays import TINY, Array, finite
from solver.lazy import lazy
from solver.linear.active.dense import DenseColumns
from solver.linear.active.sparse import SparseColumns
from solver.linear.data_term import DataTerm, Predictions, RowWeights
from solver.linear.hessian import own_weights

# A block stays while it holds every variable that is pulled, and this many times their number.
_SLACK = 1.3
# The Hessian is formed again once the weights of the rows have changed by this share.
_STALE = 0.5
# Forming it costs a correction for each so many variables.
_VARIABLES_A_CORRECTION = 90
# Below this many multiplications, float32 saves less than Python spends.
_SMALLEST_ROUGH = 10**7
# In float32, a row counts only if the root of its weight is this share of the largest.
_NEGLIGIBLE_ROOT = 1e-4
_FLOAT32_RANGE = 1e-25, 1e25
# What centring leaves of a constant column is round-off, which must not pass for a feature.
_CONSTANT = 1e-11


class ActiveBlock:
    """With a free intercept the columns are centred, which makes the Hessian far better scaled.

    The centred variables are the problem's own, but that the intercept is larger by centre'x.
    """

    def __init__(self, data: DataTerm, *, centred: bool) -> None:
        self._data, self._centred, self._outputs = data, centred, data.loss.outputs
        self.matrix = data.blocks.whole.matrix
        self.variables: Array = np.empty(0, dtype=np.intp)
        self.hessian: Array = np.empty((0, 0))
        self.rent = 0.0
        """How many corrections a newer Hessian would have saved."""
        self._formed_at: RowWeights | None = None
        self._may_be_rough = not self.matrix.sparse

    @property
    def rough(self) -> bool:
        return self.hessian.dtype == np.float32

    def choose(self, pulls: Array, *, every: bool = False, spare: int = 0) -> Array:
        """The variables on the move, and at most about as many of those that are pulled hardest.

        Where few are pulled from their rest, some come along that soon may be, and `spare` more.
        """
        pulled, held = int(np.count_nonzero(pulls > 0)), self.variables
        is_snug = 0 < len(held) <= _SLACK * pulled + 8 + spare
        if is_snug and np.count_nonzero(pulls[held] > 0) == pulled:
            return held
        moving = int(np.count_nonzero(pulls == np.inf))
        violators = pulled - moving
        joining = min(violators + min(violators, moving // 5) + 2, max(moving, self._first_size))
        count = pulled if every else min(moving + joining + spare, len(pulls))
        wanted = np.zeros(len(pulls), dtype=bool)
        wanted[np.argpartition(pulls, -count)[-count:]] = True
        staying = held[wanted[held]]
        wanted[held] = False
        return np.concatenate([staying, np.flatnonzero(wanted)])

    def cover(self, block: Array, at: RowWeights, stale: float = _STALE) -> None:
        """Make `block`, from `choose`, the variables. Only new rows are formed, while that pays."""
        old_at, due = self._formed_at, self.rent >= 2 + len(block) / _VARIABLES_A_CORRECTION
        if old_at is None or due or _change(old_at, at) > stale:
            self._form(block, at, block[:0])
            self.rent = 0.0
        elif block is not self.variables:
            inside = np.zeros(self.matrix.width * self._outputs, dtype=bool)
            inside[block] = True
            self._form(block, old_at, np.flatnonzero(inside[self.variables]))

    def stiffness(self, at: RowWeights) -> float:
        """The weights of the rows drift together, which this factor on the Hessian makes up for."""
        assert self._formed_at
        if at is self._formed_at:
            return 1.0
        return own_weights(*at).sum() / max(own_weights(*self._formed_at).sum(), TINY)

    def refine(self) -> None:
        """Give up float32, which has proved too rough."""
        assert self._formed_at
        self._may_be_rough = False
        self._form(self.variables, self._formed_at, self.variables[:0])

    def times(self, x: Array) -> Array:
        """The predictions for these values of the problem's own variables."""
        eta = self._columns.times(x)
        return eta + self._centres_times(x) if self._centred else eta

    def gradient(self, at: Predictions) -> Array:
        """That of the data, in the centred variables."""
        return self._but_for_constants(self._columns.transposed_times(at.row_slopes))

    def centred_gradient(self, whole: Array) -> Array:
        """The same, from the gradient in all of the problem's own variables."""
        gradient = whole[self.variables]
        if self._centred:
            gradient -= self.centres * whole[-self._outputs :][self._owners]
        return self._but_for_constants(gradient)

    def uncentred(self, step: Array) -> Array:
        if not self._centred:
            return step
        return step - self._is_intercept * self._centres_times(step)[self._owners]

    def typical_diagonal(self, at: Predictions) -> Array:
        """The Hessian's diagonal, if every row had the mean curvature."""
        return self._columns.squares(self._data.weights * at.row_curvatures.sum(axis=0))

    def _form(self, block: Array, at: RowWeights, known: Array) -> None:
        """`known` are the places in the present Hessian of the block's first variables."""
        before, old = self.variables, self.hessian
        if len(known) < len(before):
            old = old.take(known, 0).take(known, 1)
        # After an interruption `cover` starts afresh, and the old matrix need not stay.
        self.variables, self.hessian, self._formed_at = block[:0], np.empty((0, 0)), None
        if block is not before:
            columns, self._owners = np.divmod(block, self._outputs)
            self.centres, self._is_intercept = (
                self._centre[columns],
                columns == self.matrix.features,
            )
            self._columns.select(columns, self._owners)
        self.hessian = old if len(old) == len(block) else self._extended(old, at)
        self._constant = (self.hessian.diagonal() == 0) & (self.centres != 0)
        if self._constant.any():  # Or else its rows have no curvature.
            squares = self._columns.squares(self._data.weights.repeat(self._outputs, axis=1))
            self._constant &= squares <= (_CONSTANT * self.centres) ** 2
        self.variables, self._formed_at = block, at

    def _extended(self, old: Array, at: RowWeights) -> Array:
        known, size = len(old), len(self._owners)
        rough = self._may_be_rough and self.matrix.height * size * size > _SMALLEST_ROUGH
        rough |= bool(known) and old.dtype == np.float32
        rows = self._rows(known, at, np.float32 if rough else np.float64)
        diagonal = rows[:, known:].diagonal()
        if rough and not (np.clip(diagonal, *_FLOAT32_RANGE) == diagonal).all():
            self._may_be_rough = False
            return self._extended(old[:0, :0], at)
        finite(diagonal)
        if not known:
            return rows
        hessian = np.empty((size, size), rows.dtype)
        hessian[:known, :known], hessian[known:] = old, rows
        hessian[:known, known:] = rows[:, :known].T
        return hessian

    def _rows(self, known: int, at: RowWeights, kind: type) -> Array:
        weights, coupling = at
        roots = np.sqrt(weights)
        if kind is np.float32 and coupling is None:
            roots[roots < _NEGLIGIBLE_ROOT * roots.max()] = 0
        rows = self._columns.products(roots, known, kind)
        if coupling is not None:
            rows *= self._owners[known:, None] == self._owners
            rows -= self._columns.products(coupling, known, kind)
        if self._centred:
            floor = (_CONSTANT * self.centres[known:]) ** 2 * weights.sum()
            constant = np.flatnonzero(rows[:, known:].diagonal() < floor)
            rows[constant] = rows[:, known + constant] = 0
        return rows

    def _but_for_constants(self, gradient: Array) -> Array:
        gradient[self._constant] = 0
        return gradient

    def _centres_times(self, x: Array) -> Array:
        return np.bincount(self._owners, self.centres * x, self._outputs)

    @lazy
    def _centre(self) -> Array:
        if not self._centred:
            return np.broadcast_to(0.0, self.matrix.width)
        return np.append(self.matrix.transposed_times(self._data.weights)[:-1, 0], 0)

    @lazy
    def _columns(self) -> DenseColumns | SparseColumns:
        if self.matrix.sparse:
            counted = self._data.weights[:, 0] > 0
            return SparseColumns(self.matrix, self._centre, self._outputs, counted)
        return DenseColumns(self.matrix, self._centre, self._outputs)

    @lazy
    def _first_size(self) -> int:
        """So many that their Hessian costs a fraction of the pass that found them."""
        height = self.matrix.height
        return max(10, min(int(2 * (self.matrix.pass_cost / height) ** 0.5), height // 2))


def _change(then: RowWeights, now: RowWeights) -> float:
    """By what share the weights of the rows have changed."""
    if now is then:
        return 0.0
    old, new = own_weights(*then), own_weights(*now)
    return np.abs(new - old).sum() / max(new.sum(), TINY)
