"""A condition that a thread watches, since asking at each iteration costs a cheap one 2%."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_POLL_SECONDS = 0.05


@contextmanager
def watched(condition: Callable[[], bool]) -> Iterator[Callable[[], bool]]:
    """Yields a quicker `condition`, which turns true a moment after it and stays so."""
    # A lock's `locked` is the quickest flag there is: it runs no Python.
    has_held, closed = threading.Lock(), threading.Event()

    def watch() -> None:
        while not closed.wait(_POLL_SECONDS):
            if condition():
                has_held.acquire()
                return

    if condition():
        has_held.acquire()
    else:
        threading.Thread(target=watch, daemon=True).start()
    try:
        yield has_held.locked
    finally:
        closed.set()
