"""What a race needs to know of a solver."""

import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import import_module
from importlib.util import find_spec
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from sklearn.preprocessing import maxabs_scale
from threadpoolctl import threadpool_limits

from solver.arrays import Array

_LARGE_MATRIX = 10**7


class Run(NamedTuple):
    x: Array
    seconds: float
    layout_seconds: float
    """The part of `seconds` that went into copying the matrix to the solver's layout."""


def timed(function: Callable[[], Any]) -> tuple[float, Any]:
    start = perf_counter()
    result = function()
    return perf_counter() - start, result


@dataclass
class Peer:
    solve: Callable[..., Array]
    """Takes a case and a tolerance setting."""
    package: str
    layout: Callable[[Any], Any] = lambda matrix: matrix
    loosest: float = 1e-3
    """Peers measure convergence in their own ways. Settings fall from here by half decades."""
    first_step: int = 0
    """How many half decades down the search begins."""
    stride: int = 1
    """How many half decades the search skips for each decade by which the answer is off."""
    takes_threads: bool = False
    forms_hessian: bool = False

    def installed(self) -> bool:
        return find_spec(self.package) is not None

    def warm_up(self, case: Any) -> None:
        """Import and compile on a corner of the case, so that no timed run pays for it."""
        import_module(self.package)
        rows = slice(None, None, max(1, len(case.targets) // 200))
        # Its columns are well filled and scaled, so that the inner loops run, and soon end.
        filled = np.ravel((case.matrix[rows] != 0).sum(axis=0)).argsort()[-30:]
        corner = maxabs_scale(case.matrix[rows][:, filled]).copy()
        small = replace(case, matrix=corner, targets=case.targets[rows].copy())
        small.frame = None
        with warnings.catch_warnings(action="ignore"):
            self.run(small, 1e-4, 1)

    def attach(self, case: Any) -> None:
        """Untimed work in the process that will run the case."""

    def thread_limits(self, case: Any) -> list[int | None]:
        """A peer may use every core, but it is often faster held to one."""
        large = case.matrix.size > _LARGE_MATRIX
        return [None] if large and not self.takes_threads else [1, None]

    def run(self, case: Any, setting: float, threads: int | None) -> Run:
        extra = [threads or os.cpu_count()] if self.takes_threads else []
        with threadpool_limits(threads):
            copying, matrix = timed(lambda: self.layout(case.matrix))
            solving, x = timed(lambda: self.solve(replace(case, matrix=matrix), setting, *extra))
        return Run(x, copying + solving, copying)


def by_columns(matrix: Any) -> Any:
    return matrix.tocsc() if sparse.issparse(matrix) else matrix.copy("F")
