"""Work that is done in a process of its own.

It can then hold the interpreter lock, take gigabytes or crash, and the API goes on answering.
"""

import asyncio
import os
import signal
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any, TypeVar

import anyio
from redis import RedisError
from starlette.requests import ClientDisconnect, Request

from app.fork_server import ForkServer
from fitting.errors import ReportedError, TooLarge
from jobs.files import full_disk_reported

Value = TypeVar("Value")

SMALL_BYTES = 2**18
"""So much JSON takes a thread a few milliseconds, which is less than a child takes to start."""
_LOOK_SECONDS = 0.1
_answering_slots = anyio.CapacityLimiter(4)


def in_child(
    work: Callable[[], Value], crash: ReportedError, abandoned: threading.Event | None = None
) -> Value:
    """What `work` returns or raises, or `crash` if its process dies. `abandoned` kills it."""
    value: Any = None
    error: Exception | None = crash
    process_id, child = fork_server.child()
    with child, suppress(EOFError, OSError):
        child.send(work)
        while not child.poll(_LOOK_SECONDS):
            if abandoned and abandoned.is_set():
                os.kill(process_id, signal.SIGKILL)
        value, error = child.recv()
        child.poll(None)  # Until it has ended, and its memory is free for the next.
    if error:
        raise error
    return value


async def answer_in_child(
    request: Request, work: Callable[[], Value], slots: anyio.CapacityLimiter = _answering_slots
) -> Value:
    """A few at once, and each only for as long as its client waits."""
    abandoned = threading.Event()
    crash = ReportedError(
        "The process that made this answer died, perhaps for lack of memory. "
        "The server's log has the details."
    )

    async def watch() -> None:
        while (await request.receive())["type"] != "http.disconnect":
            pass
        abandoned.set()

    watcher = asyncio.create_task(watch())
    try:
        return await anyio.to_thread.run_sync(in_child, work, crash, abandoned, limiter=slots)
    except ReportedError as error:
        if abandoned.is_set():
            raise ClientDisconnect from error
        raise
    finally:
        abandoned.set()
        watcher.cancel()


def _run(parent: Connection) -> None:
    try:
        work = parent.recv()
        with full_disk_reported():
            parent.send((work(), None))
    except (ReportedError, RedisError) as error:
        parent.send((None, error))
    except MemoryError:
        parent.send((None, TooLarge("The data does not fit in the server's memory.")))


fork_server = ForkServer(_run)
