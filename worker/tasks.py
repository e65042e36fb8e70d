"""What runs in each of a worker's child processes."""

import gc
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from celery import shared_task, signals

from jobs.logs import configure_logging
from jobs.records.broker import TASK
from jobs.settings import Settings
from jobs.store import Store
from worker.attempt import Attempt
from worker.lease import Lease

STOP_SIGNAL = signal.SIGUSR2
_STORAGE_POLL_SECONDS = 0.5

_stop_signals: list[int] = []


@cache
def _store() -> Store:
    return Store(Settings())


def _note_stop(number: int, _: object) -> None:
    _stop_signals.append(number)


def _prepare_child(**_: object) -> None:
    configure_logging(_store().settings)
    signal.signal(STOP_SIGNAL, _note_stop)
    gc.freeze()  # Else pending records set off full collections, which walk every module.


@contextmanager
def _sigterm_noted() -> Iterator[None]:
    """A SIGTERM sent to the whole process group would otherwise kill the job's process."""
    previous = signal.signal(signal.SIGTERM, _note_stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
        # Its parent may not be stopping, and then this child has more jobs to run.
        _stop_signals[:] = [number for number in _stop_signals if number == STOP_SIGNAL]


def _shutting_down() -> bool:
    return bool(_stop_signals)


def drain_queue() -> None:
    """Run queued jobs, the most urgent first, until none is left."""
    store = _store()
    with _sigterm_noted():
        while not _shutting_down() and (lease := Lease.claim(store, _shutting_down)):
            attempt = Attempt(store, lease)
            attempt.run()
            # Meanwhile the queue is left to workers that can reach storage.
            while attempt.met_storage_outage and not _shutting_down() and store.storage.fault():
                time.sleep(_STORAGE_POLL_SECONDS)


shared_task(name=TASK)(drain_queue)
signals.worker_process_init.connect(_prepare_child)
