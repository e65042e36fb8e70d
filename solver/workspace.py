"""What a run lends to its slow parts: cores, random numbers and a way to be stopped.

BLAS is held to one thread and large products are cut into pieces that depend on the data alone.
The number of cores therefore changes who computes a piece, never the result.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from functools import cache
from typing import TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from solver.machine import usable_cores

Piece = TypeVar("Piece")
Result = TypeVar("Result")

# Freeing one large array makes glibc keep freed memory. Otherwise each temporary vector goes back
# to the kernel and is faulted in again, which doubles the time of some solves.
np.empty(30 * 2**20, dtype=np.uint8)


class Interrupted(Exception):
    """Unwinds an iteration that was told to stop. The state before it is still valid."""


class Workspace:
    def __init__(
        self, seed: int = 0, threads: Callable[[], int] | None = None, *, compiles: bool = False
    ) -> None:
        self.seed, self.compiles = seed, compiles
        """Whether large products may load Numba."""
        self.should_stop: Callable[[], bool] | None = None
        self._threads = threads or usable_cores

    def poll(self) -> None:
        if self.should_stop is not None and self.should_stop():
            raise Interrupted

    def random(self, counter: int) -> np.random.Generator:
        """The generator for draw number `counter`, so that the seed is the whole random state."""
        return np.random.default_rng((self.seed, counter))

    def map(self, function: Callable[[Piece], Result], pieces: Sequence[Piece]) -> Iterator[Result]:
        """Results in order, one piece to a core at a time, polling between rounds."""
        width = max(1, self._threads()) if len(pieces) > 1 else 1
        quietly = np.errstate(all="ignore")(function) if width > 1 else function
        for start in range(0, len(pieces), width):
            self.poll()
            mine, *others = pieces[start : start + width]
            futures = [_pool(os.getpid()).submit(quietly, piece) for piece in others]
            try:
                yield function(mine)
                for piece, future in zip(others, futures, strict=True):
                    # On a busy machine the helper may not have started; waiting would be slower.
                    yield function(piece) if future.cancel() else future.result()
            except BaseException:
                wait([future for future in futures if not future.cancel()])
                raise

    def each(self, function: Callable[[Piece], Result], pieces: Sequence[Piece]) -> list[Result]:
        """As `map`, for results that are small enough to keep: no core waits for another."""
        pending = deque(enumerate(pieces))
        results: dict[int, Result] = {}

        def work(is_main: bool) -> None:
            try:
                while number_and_piece := _next(pending):
                    results[number_and_piece[0]] = function(number_and_piece[1])
                    if is_main and pending:
                        self.poll()
            finally:
                pending.clear()

        lanes = min(max(1, self._threads()), len(pieces)) if len(pieces) > 1 else 1
        for _ in self.map(work, [True] + [False] * (lanes - 1)):
            pass
        return [results[number] for number in range(len(pieces))]


def _next(pending: deque[Piece]) -> Piece | None:
    with suppress(IndexError):
        return pending.popleft()
    return None


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool for each process, since threads do not survive a fork."""
    return ThreadPoolExecutor(usable_cores(), thread_name_prefix=f"solver-{process}")


class _BlasLimit:
    """The limit is process-wide, so overlapping runs share it and the last one lifts it."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._holders = 0
        self._before: list[int] = []
        self._libraries = cache(
            lambda: ThreadpoolController().select(user_api="blas").lib_controllers
        )

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self._holders:
                self._before = [library.get_num_threads() for library in self._libraries()]
                self._set([1] * len(self._before))
            self._holders += 1
        try:
            yield
        finally:
            with self._lock:
                self._holders -= 1
                if not self._holders:
                    self._set(self._before)

    def _set(self, counts: list[int]) -> None:
        for library, count in zip(self._libraries(), counts, strict=True):
            library.set_num_threads(count)


single_threaded_blas = _BlasLimit()
