"""Habits of Celery that no setting changes."""

import time
from typing import Any

from celery.loaders.app import AppLoader
from celery.worker.consumer import Consumer
from celery.worker.state import maybe_shutdown

from jobs.records.faults import note_outage

_RECONNECT_SECONDS = 1


class PromptConsumer(Consumer):  # type: ignore[misc]
    """Celery waits up to 30 s between tries, which would leave jobs idle after Redis is back."""

    def ensure_connected(self, conn: Any) -> Any:
        return conn.ensure_connection(
            lambda error, _: note_outage(error),
            interval_start=_RECONNECT_SECONDS,
            interval_step=0,
            callback=maybe_shutdown,
        )

    def on_connection_error_after_connected(self, exc: Exception) -> None:
        """After a refused command Celery would come back without a pause."""
        note_outage(exc)
        super().on_connection_error_after_connected(exc)
        time.sleep(_RECONNECT_SECONDS)


class InstalledCodeLoader(AppLoader):  # type: ignore[misc]
    """Celery looks in the working folder first, where a user's solver.py would hide ours."""

    def import_task_module(self, module: str) -> Any:
        return self.import_module(module)
