"""The columns of a dense matrix that recent blocks have used, each stored in one piece."""

from collections.abc import Callable
from functools import reduce
from operator import iadd
from typing import Any

import numpy as np

from solver.arrays import Array, spans
from solver.compiled.columns import gather, weigh
from solver.linear.matrix import DataMatrix

# Columns that have left the block may return, so this many times its size are kept.
_SPARE = 1.25
_SMALLEST_SHARED, _LARGEST_PANEL = 2**19, 2**25
_CHUNK_ENTRIES, _FEWEST_CHUNK_ROWS = 2**18, 1024


class KeptColumns:
    """They are stored less their `centre`, in panels of rows that can go to different cores."""

    def __init__(self, matrix: DataMatrix, centre: Array) -> None:
        self._matrix, self._centre = matrix, centre
        size, height = matrix.stored.size, matrix.height
        count = 1 if size < 4 * _SMALLEST_SHARED else 2 * -(-size // (2 * _LARGEST_PANEL))
        self._rows = spans(height, -(-height // count))
        self._panels = [np.empty((0, rows.stop - rows.start)) for rows in self._rows]
        self._slots = np.full(matrix.width, -1)
        self._columns: Array = np.empty(0, dtype=np.intp)
        """Which column each slot holds."""

    def times(self, table: Array) -> Array:
        """The matrix times a table of coefficients, by the kept columns if those are enough."""
        kept = table[self._columns]
        if not len(kept) or np.count_nonzero(kept) < np.count_nonzero(table):
            return self._matrix.times(table)
        parts = self._on_panels(lambda panel, _: panel[: len(kept)].T @ kept, len(kept))
        return np.concatenate(parts) + self._centre[self._columns] @ kept

    def products(
        self, columns: Array, owners: Array, roots: Array, known: int, *, rough: bool
    ) -> Array:
        """Rows `known` and on of B'B, where B is the centred `columns` times roots[:, owners]."""
        self._keep(columns)
        slots, size = self._slots[columns], len(columns)
        kind = np.float32 if rough else np.float64

        def in_panel(panel: Array, span: slice) -> Array:
            total = np.zeros((size - known, size))
            counted = np.flatnonzero(roots[span].any(axis=1)).astype(np.uint32)
            for some in spans(len(counted), max(_CHUNK_ENTRIES // size, _FEWEST_CHUNK_ROWS)):
                self._matrix.workspace.poll()
                rows = counted[some]
                chunk = np.empty((size, len(rows)), kind)
                weigh(panel, slots, owners, rows, roots[span][rows].T.copy(), chunk)
                total[:, :known] += chunk[known:] @ chunk[:known].T
                total[:, known:] += chunk[known:] @ chunk[known:].T
            return total

        return reduce(iadd, self._on_panels(in_panel, size * (1 + (size - known) // 16)))

    def _keep(self, columns: Array) -> None:
        missing = np.unique(columns[self._slots[columns] < 0])
        if not len(missing):
            return
        slots, matrix = self._make_room(columns, len(missing)), self._matrix
        features = np.minimum(missing, matrix.features - 1)
        scale = np.ones(len(missing)) if matrix.scale is None else matrix.scale[features]
        shift = (0 if matrix.shift is None else matrix.shift[features]) - self._centre[missing]
        if missing[-1] == matrix.features:
            scale[-1], shift[-1] = 0, 1
        self._on_panels(
            lambda panel, rows: gather(matrix.stored[rows], features, scale, shift, slots, panel),
            8 * len(missing),
        )
        self._slots[missing], self._columns[slots] = slots, missing

    def _make_room(self, wanted: Array, count: int) -> Array:
        """Slots for `count` more: those of unwanted columns once there are enough to spare."""
        used = len(self._columns)
        idle = np.ones(used + 1, dtype=bool)
        idle[self._slots[wanted]] = idle[-1] = False
        reused = np.flatnonzero(idle)
        needed = used - len(reused) + count
        reused = reused[: max(0, min(count, used + count - int(_SPARE * needed)))]
        self._slots[self._columns[reused]] = -1
        total = used + count - len(reused)
        if total > len(self._panels[0]):
            capacity = min(int(_SPARE * total) + 8, self._matrix.width + count)
            for number, panel in enumerate(self._panels):
                self._panels[number] = np.empty((capacity, panel.shape[1]))
                self._panels[number][:used] = panel[:used]
        self._columns = np.resize(self._columns, total)
        return np.concatenate([reused, np.arange(used, total)])

    def _on_panels(self, work: Callable[[Array, slice], Any], columns: int) -> list[Array]:
        """Other cores help only with work that is worth waking them for."""
        pieces = list(zip(self._panels, self._rows, strict=True))
        if columns * self._matrix.height < _SMALLEST_SHARED:
            return [work(*piece) for piece in pieces]
        return list(self._matrix.workspace.map(lambda piece: work(*piece), pieces))
