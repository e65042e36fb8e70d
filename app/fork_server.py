"""A process with our modules loaded and no threads, from which children can be forked safely.

multiprocessing's own is a new interpreter, which loads all that the API has loaded once more, in
as much time and memory again. This one is forked from the API before that has any thread.
"""

import gc
import multiprocessing
import os
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from multiprocessing.connection import Connection, Pipe, wait
from multiprocessing.reduction import recvfds, sendfds
from typing import Any

import structlog

Target = Callable[[Connection], None]

_DYING_SECONDS = 1
_forked = multiprocessing.get_context("fork")
_spawned = multiprocessing.get_context("spawn")

log = structlog.get_logger()


class ForkServer:
    """Each child calls `target` with its end of a connection."""

    def __init__(self, target: Target) -> None:
        self._target = target
        self._lock = threading.Lock()

    @contextmanager
    def running(self, *modules: str) -> Iterator[None]:
        """Enter before any thread or socket is made. The children find `modules` imported."""
        self._modules = modules
        self._start(_forked if sys.platform == "linux" else _spawned)
        try:
            yield
        finally:
            self._requests.close()

    def child(self) -> tuple[int, Connection]:
        """The process id of a new one, and our end of its connection."""
        asked = self._process
        # On macOS, a server that dies before it acknowledges is a RuntimeError.
        with suppress(EOFError, ConnectionError, RuntimeError):
            return self._ask_for_child()
        with self._lock:
            if asked is self._process:  # Else another thread has replaced it.
                self._replace_if_dead()
        return self._ask_for_child()

    def _replace_if_dead(self) -> None:
        self._process.join(_DYING_SECONDS)
        if not self._process.is_alive():
            log.warning("the fork server died and is started again", code=self._process.exitcode)
            self._requests.close()
            self._start(_spawned)  # By now this process has threads and sockets.

    def _ask_for_child(self) -> tuple[int, Connection]:
        ours, theirs = Pipe()
        with theirs, self._lock:
            sendfds(self._requests, [theirs.fileno()])
        return ours.recv(), ours

    def _start(self, processes: Any) -> None:
        self._requests, requests = socket.socketpair()
        with requests:
            arguments = requests, self._requests, self._modules, self._target
            self._process = processes.Process(target=_serve, args=arguments)
            self._process.start()


def _serve(
    requests: socket.socket, parents_end: socket.socket, modules: Sequence[str], target: Target
) -> None:
    """Until the parent closes its end or dies. The children, as daemons, end with it."""
    parents_end.close()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for module in modules:
        import_module(module)
    gc.freeze()  # Else a child's first full collection copies every page.
    with suppress(EOFError):
        while True:
            # Listing the children also reaps those that have ended.
            ends = [child.sentinel for child in multiprocessing.active_children()]
            if requests in wait([requests, *ends]):
                with Connection(recvfds(requests, 1)[0]) as connection:
                    _fork(requests, connection, target)


def _fork(requests: socket.socket, connection: Connection, target: Target) -> None:
    try:
        _forked.Process(target=_begin, args=(requests, connection, target), daemon=True).start()
    except OSError as error:
        log.error("a child process could not be started", reason=str(error))


def _begin(requests: socket.socket, connection: Connection, target: Target) -> None:
    requests.close()
    connection.send(os.getpid())
    target(connection)
