"""Two habits of Celery that no setting changes."""

from typing import Any

import structlog
from celery.loaders.app import AppLoader
from celery.worker.consumer import Consumer
from celery.worker.state import maybe_shutdown

_RECONNECT_SECONDS = 1

log = structlog.get_logger()


class PromptConsumer(Consumer):  # type: ignore[misc]
    """Celery waits up to 30 s between tries, which would leave jobs idle after Redis is back."""

    def ensure_connected(self, conn: Any) -> Any:
        return conn.ensure_connection(
            lambda error, _: log.warning("Redis is away", reason=str(error)),
            interval_start=_RECONNECT_SECONDS,
            interval_step=0,
            callback=maybe_shutdown,
        )


class InstalledCodeLoader(AppLoader):  # type: ignore[misc]
    """Celery looks in the working folder first, where a user's solver.py would hide ours."""

    def import_task_module(self, module: str) -> Any:
        return self.import_module(module)
