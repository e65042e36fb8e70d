"""The worker's parent process: Celery, a heartbeat, and a shutdown that tells the children."""

import os
import socket
import sys
import warnings
from contextlib import suppress
from typing import Any

import structlog
from celery import signals
from celery.exceptions import SecurityWarning
from redis import RedisError

from fitting.machine import usable_cores, usable_memory
from jobs.logs import configure_logging
from jobs.records.broker import create_celery
from jobs.records.faults import note_outage
from jobs.records.workers import Presence
from jobs.settings import Settings
from jobs.store import Store
from solver import compiled
from worker import tasks
from worker.celery_parts import InstalledCodeLoader, PromptConsumer
from worker.kernels import compile_kernels

_HEARTBEAT_SECONDS = 1.0

log = structlog.get_logger()


class Parent:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._pool: Any = None
        self.presence = Presence(
            name=f"{os.getpid()}@{socket.gethostname()}",
            slots=store.settings.workers or usable_cores(),
            # A child keeps Numba after the job that loaded it.
            memory_bytes=usable_memory() - compiled.MEMORY_BYTES,
        )

    def on_ready(self, sender: Any, **_: object) -> None:
        self._pool = sender.pool
        log.info("worker ready", slots=self.presence.slots)
        self._beat()
        sender.timer.call_repeatedly(_HEARTBEAT_SECONDS, self._beat)

    def on_shutting_down(self, **_: object) -> None:
        for child in self._pool.info["processes"] if self._pool else []:
            with suppress(ProcessLookupError):
                os.kill(child, tasks.STOP_SIGNAL)

    def on_shutdown(self, **_: object) -> None:
        with suppress(RedisError):
            self._store.workers.withdraw(self.presence)

    def _beat(self) -> None:
        try:
            self._store.queue.sweep()
            self._store.workers.announce(self.presence)
        except RedisError as error:
            note_outage(error)


def run_worker(settings: Settings) -> None:
    configure_logging(settings)
    store = Store(settings)
    # A child that is forked in the middle of the check could inherit a held lock.
    store.check_at_start(storage_seconds=30)
    compile_kernels()
    parent = Parent(store)
    # A receiver of this signal, whatever it does, stops Celery from setting up logging itself.
    signals.setup_logging.connect(lambda **_: None, weak=False)
    signals.worker_ready.connect(parent.on_ready)
    signals.worker_shutting_down.connect(parent.on_shutting_down)
    signals.worker_shutdown.connect(parent.on_shutdown)

    # Celery's warning about root is for its pickled messages, and ours are JSON.
    warnings.filterwarnings("ignore", category=SecurityWarning)

    celery = create_celery(settings, loader=InstalledCodeLoader)
    celery.conf.update(
        imports=[tasks.__name__],
        worker_pool_start_method="spawn" if sys.platform == "darwin" else "fork",
    )
    worker = celery.Worker(
        hostname=parent.presence.name,
        consumer_cls=PromptConsumer,
        concurrency=parent.presence.slots,
        quiet=True,
        redirect_stdouts=False,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    worker.start()
    sys.exit(worker.exitcode)
