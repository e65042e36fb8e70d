"""Background work of the API process. Each piece is safe to repeat, and to run in many at once."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress

import structlog
from redis import RedisError

from app.chores import webhooks
from fitting.errors import ReportedError
from jobs.errors import Conflict
from jobs.logs import warn_seldom
from jobs.records.chores import Chores
from jobs.records.connection import key
from jobs.records.faults import note_outage
from jobs.store import Store
from jobs.studies.lifecycle import advance_study

_DAY_SECONDS = 24 * 3600
_WEBHOOK_THREADS = 4
_EXPIRED_AT_ONCE = 500

log = structlog.get_logger()


class Housekeeping:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._stopped = threading.Event()
        # A handler returns the seconds after which to run it again, or None when it is done.
        self._handlers: dict[str, Callable[[str], float | None]] = {
            "archive": store.histories.archive,
            "remove": store.files.remove,
            "inline": store.datasets.drop_if_spent,
            "study": lambda study_id: advance_study(store, study_id),
            "webhook": lambda job_id: webhooks.deliver(store, job_id),
        }

    def start(self) -> None:
        duties: list[tuple[Callable[[], None], float]] = [
            (lambda: self._do(self._store.chores), 0.1),
            (lambda: self._do(self._store.steps), 0.1),
            *[(lambda: self._do(self._store.calls), 0.5)] * _WEBHOOK_THREADS,
            (self._store.queue.sweep, 1.0),
            (self._expire, 2.0),
            (lambda: self._store.files.scratch.clear(_DAY_SECONDS), 3600.0),
        ]
        for duty in duties:
            threading.Thread(target=self._repeat, args=duty, daemon=True).start()

    def stop(self) -> None:
        self._stopped.set()

    def _repeat(self, duty: Callable[[], None], seconds: float) -> None:
        while not self._stopped.wait(seconds):
            try:
                duty()
            except RedisError as error:
                note_outage(error)
            except ReportedError as error:
                warn_seldom("housekeeping put off", reason=error.detail)
            except Exception:
                log.exception("housekeeping failed")

    def _do(self, chores: Chores) -> None:
        while chore := chores.take():
            chores.settle(chore, self._handlers[chore.kind](chore.subject))

    def _expire(self) -> None:
        if not (days := self._store.settings.retention_days):
            return
        cutoff = time.time() - days * _DAY_SECONDS
        deleters = {"job": self._store.jobs.delete, "study": self._store.studies.delete}
        for kind, delete in deleters.items():
            for record_id in self._store.connection.redis.zrangebyscore(
                key("ended", kind), "-inf", cutoff, start=0, num=_EXPIRED_AT_ONCE
            ):
                with suppress(Conflict):
                    delete(record_id.decode())
