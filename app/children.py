"""Work that is done in a process of its own.

It can then hold the interpreter lock, take gigabytes or crash, and the API goes on answering.
"""

import asyncio
import multiprocessing
import multiprocessing.forkserver
import threading
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any, TypeVar

import anyio
from redis import RedisError
from starlette.requests import ClientDisconnect, Request

from fitting.errors import ReportedError, TooLarge
from jobs.files import full_disk_reported

Value = TypeVar("Value")

SMALL_BYTES = 2**18
"""So much JSON takes a thread a few milliseconds, which is less than a child takes to start."""
_LOOK_SECONDS = 0.1
_processes = multiprocessing.get_context("forkserver")
_answering_slots = anyio.CapacityLimiter(4)


def warm_up(*modules: str) -> None:
    """Import these once, in the process from which each child is forked."""
    _processes.set_forkserver_preload(["__main__", __name__, *modules])
    multiprocessing.forkserver.ensure_running()


def in_child(
    work: Callable[[], Value], crash: ReportedError, abandoned: threading.Event | None = None
) -> Value:
    """What `work` returns or raises, or `crash` if its process dies. `abandoned` kills it."""
    answers, answer = _processes.Pipe(duplex=False)
    process = _processes.Process(target=_run, args=(work, answer), daemon=True)
    with answers:
        with answer:
            process.start()
        while not answers.poll(_LOOK_SECONDS):
            if abandoned and abandoned.is_set():
                process.kill()
        try:
            value, error = answers.recv()
        except (EOFError, OSError):
            value, error = None, crash
        process.join()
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


def _run(work: Callable[[], Any], answer: Connection) -> None:
    try:
        with full_disk_reported():
            answer.send((work(), None))
    except (ReportedError, RedisError) as error:
        answer.send((None, error))
    except MemoryError:
        answer.send((None, TooLarge("The data does not fit in the server's memory.")))
