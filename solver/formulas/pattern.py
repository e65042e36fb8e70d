"""Where a formula's Hessian can be other than zero, and few products that reveal those entries."""

from typing import Any

import numpy as np
from scipy import sparse

from solver.arrays import Array
from solver.formulas.bandwidth import is_linear
from solver.formulas.formula import Formula
from solver.formulas.operations import REDUCTIONS
from solver.formulas.parser import Step
from solver.formulas.slicing import as_slice
from solver.formulas.unknowns import Unknowns
from solver.general.layout import Layout

# Entries handled in all before the search is given up, which bounds it to about a second.
_MOST_ENTRIES = 30_000_000


class _TooDense(Exception):
    pass


def hessian_pattern(formula: Formula, unknowns: Unknowns) -> Any:
    """A symmetric CSR matrix that holds every possible entry, or None if there are too many."""
    size, spent = unknowns.start.size, 0
    identity = sparse.eye_array(size, dtype=bool, format="csr")
    pattern = identity

    def spend(entries: float) -> None:
        nonlocal spent
        if (spent := spent + int(entries)) > _MOST_ENTRIES:
            raise _TooDense

    def visit(step: Step, operands: list[Any]) -> Any:
        """Row k marks the unknowns that entry k of the result depends on. A constant has None."""
        nonlocal pattern
        if step.operation == "name":
            spend(unknowns.lengths[step.name] or 1)
            return identity[unknowns.slices[step.name]]
        if not (parts := [each for each in operands if each is not None]):
            return None
        length = max(part.shape[0] for part in parts)
        spend(sum(part.nnz * length / part.shape[0] for part in parts))
        if step.operation == "index":
            return parts[0][as_slice(step.subscript)]
        if step.operation in REDUCTIONS:
            return sparse.csr_array(parts[0].sum(axis=0)[None] > 0)
        parts = [p if p.shape[0] == length else p[np.zeros(length, dtype=int)] for p in parts]
        joined = parts[0] + parts[-1]
        if not is_linear(step, operands):
            left, right = parts if step.operation == "*" else (joined, joined)
            spend(np.diff(left.indptr).astype(float) @ np.diff(right.indptr) + pattern.nnz)
            pattern = pattern + left.T @ right
        return joined

    try:
        formula.fold(visit)
    except _TooDense:
        return None
    return sparse.csr_array(pattern + pattern.T)


class Colouring:
    """Columns of one colour share no row but the border's, so one product gives them all."""

    def __init__(self, pattern: Any, layout: Layout) -> None:
        period, inner = 2 * layout.bandwidth + 1, len(layout.order) - layout.border
        place = np.argsort(layout.order)
        self._colours = np.where(place < inner, place % period, place - inner + period)
        self._pattern, self.count = pattern, period + layout.border
        # Of an entry and its mirror image, read the one in the later column: it may be a border's.
        entries = pattern.tocoo()
        later = np.where(place[entries.row] > place[entries.col], entries.row, entries.col)
        self._sources = self._colours[later], entries.row + entries.col - later

    def directions(self) -> Array:
        return (self._colours == np.arange(self.count)[:, None]).astype(float)

    def matrix(self, products: Array) -> Any:
        """The Hessian, from its products with the directions."""
        places = self._pattern.indices, self._pattern.indptr
        return sparse.csr_array((products[self._sources], *places), self._pattern.shape, copy=True)
