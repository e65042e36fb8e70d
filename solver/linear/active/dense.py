"""The columns of a block in a dense matrix, each copied into one piece and kept for later."""

from collections.abc import Callable
from functools import reduce
from operator import iadd

import numpy as np

from solver.arrays import Array, spans
from solver.compiled import dense
from solver.linear.matrix import DataMatrix

_SMALLEST_SHARED, _LARGEST_PANEL = 2**18, 2**24
_CHUNK_ENTRIES, _FEWEST_CHUNK_ROWS = 2**17, 1024


class DenseColumns:
    """They are stored less their `centre`, in panels of rows that can go to different cores."""

    def __init__(self, matrix: DataMatrix, centre: Array, outputs: int) -> None:
        self._matrix, self._centre, self._outputs = matrix, centre, outputs
        size, height = matrix.stored.size, matrix.height
        count = 1 if size < 4 * _SMALLEST_SHARED else 2 * -(-size // (4 * _LARGEST_PANEL))
        self._rows = spans(height, -(-height // count))
        self._panels = [np.empty((0, rows.stop - rows.start)) for rows in self._rows]
        self._slots = np.full(matrix.width, -1)
        self._held = self._slots[:0]
        """The column in each slot, or -1."""
        self._block = self._held, self._held

    def select(self, columns: Array, owners: Array) -> None:
        """From now on the block's variables multiply these columns, for these outputs."""
        if len(missing := np.unique(columns[self._slots[columns] < 0])):
            self._gather(missing, self._room(self._slots[columns], len(missing)))
        self._block = self._slots[columns], owners

    def times(self, x: Array) -> Array:
        def in_panel(panel: Array, _: slice) -> Array:
            predictions = np.zeros((self._outputs, panel.shape[1]))
            dense.add_times(panel, *self._block, x, predictions)
            return predictions.T

        return np.concatenate(self._on_panels(in_panel, len(x)))

    def transposed_times(self, per_row: Array) -> Array:
        def in_panel(panel: Array, rows: slice) -> Array:
            sums = np.empty(len(self._block[0]))
            dense.transposed_times(panel, *self._block, np.ascontiguousarray(per_row[rows].T), sums)
            return sums

        return reduce(iadd, self._on_panels(in_panel, len(self._block[0])))

    def squares(self, weights: Array) -> Array:
        """The diagonal of `products`, given the squares of the roots."""
        slots, owners = self._block
        sums = self._on_panels(
            lambda at, rows: np.einsum("ji,ji,ik->jk", at, at, weights[rows]), len(slots)
        )
        return reduce(iadd, sums)[slots, owners]

    def products(self, roots: Array, known: int, kind: type) -> Array:
        """Rows `known` and on of B'B, where B is the columns times roots[:, owners]."""
        size = len(self._block[0])

        def in_chunk(panel: Array, rows: Array, factors: Array) -> Array:
            self._matrix.workspace.poll()
            chunk: Array = np.empty((size, len(rows)), kind)
            part: Array = np.empty((size - known, size), kind)
            dense.weigh(panel, *self._block, rows, factors[rows].T.copy(), chunk)
            np.matmul(chunk[known:], chunk[:known].T, out=part[:, :known])
            np.matmul(chunk[known:], chunk[known:].T, out=part[:, known:])
            return part

        def in_panel(panel: Array, span: slice) -> Array:
            counted = np.flatnonzero(roots[span].any(axis=1)).astype(np.uint32)
            count = len(counted) // max(_CHUNK_ENTRIES // size, _FEWEST_CHUNK_ROWS)
            chunks = np.array_split(counted, count) if count > 1 else [counted]
            return reduce(iadd, (in_chunk(panel, rows, roots[span]) for rows in chunks))

        return reduce(iadd, self._on_panels(in_panel, size * (1 + (size - known) // 64)))

    def _gather(self, columns: Array, slots: Array) -> None:
        matrix = self._matrix
        features = np.minimum(columns, matrix.features - 1)
        scale = np.ones(len(columns)) if matrix.scale is None else matrix.scale[features]
        shift = (0 if matrix.shift is None else matrix.shift[features]) - self._centre[columns]
        if columns[-1] == matrix.features:
            scale[-1], shift[-1] = 0, 1
        self._on_panels(
            lambda to, rows: dense.gather(matrix.stored[rows], features, scale, shift, slots, to),
            8 * len(columns),
        )
        self._slots[columns], self._held[slots] = slots, columns

    def _room(self, wanted: Array, count: int) -> Array:
        """`count` free slots. A column that has left the block stays until its slot is needed."""
        idle = np.ones(len(self._held) + 1, dtype=bool)
        idle[wanted] = idle[-1] = False
        if (lacking := count - int(idle.sum())) > 0:
            self._grow(len(self._held) + lacking)
            return self._room(wanted, count)
        candidates = np.flatnonzero(idle)
        slots = candidates[np.argsort(self._held[candidates] >= 0, kind="stable")[:count]]
        leaving = self._held[slots]
        self._slots[leaving[leaving >= 0]] = self._held[slots] = -1
        return slots

    def _grow(self, needed: int) -> None:
        """Generously, since it copies all, but less so as the copy nears the matrix in size."""
        width, used = self._matrix.width, len(self._held)
        capacity = min(max(min(3 * needed, width // 2), needed + needed // 16), width)
        for number, panel in enumerate(self._panels):
            self._panels[number] = np.empty((capacity, panel.shape[1]))
            self._panels[number][:used] = panel
        self._held = np.append(self._held, np.full(capacity - used, -1))

    def _on_panels(self, work: Callable[[Array, slice], Array | None], columns: int) -> list[Array]:
        """Other cores help only with work that is worth waking them for."""
        shared = columns * self._matrix.height >= _SMALLEST_SHARED
        each = self._matrix.workspace.map if shared else map
        numbers = range(len(self._rows))
        return list(each(lambda at: work(self._panels[at], self._rows[at]), numbers))  # type: ignore
