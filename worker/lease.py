"""One attempt's right to a job. Everything that a worker writes to Redis goes through here."""

import secrets
import socket
import time
from collections.abc import Callable
from typing import Any, Self

from redis import RedisError

from jobs.records.connection import decoded
from jobs.records.faults import may_pass, note_outage
from jobs.records.hashes import JobRecord
from jobs.store import Store

_RETRY_SECONDS = 0.2
_LAST_TRIES_SECONDS = 3.0


class LeaseLost(Exception):
    """The job is another attempt's now. This one must stop and write nothing."""


class Lease:
    job: JobRecord
    jobs_on_host: int

    def __init__(self, store: Store, shutting_down: Callable[[], bool]) -> None:
        self._store = store
        self._shutting_down = shutting_down
        # A failover can forget an attempt and give out its number again, but not this.
        self._holder = secrets.token_hex(8)
        self._reports = 0
        self.cancel_requested = False
        self.lost = False
        self.on_stop: Callable[[], None] = lambda: None
        """Called by each report that finds `should_stop` true."""

    @classmethod
    def claim(cls, store: Store, shutting_down: Callable[[], bool]) -> Self | None:
        lease = cls(store, shutting_down)
        if not (reply := lease._run("claim", host=socket.gethostname())):
            return None
        lease.job, lease.jobs_on_host = JobRecord.model_validate(decoded(reply[0])), reply[1]
        return lease

    def should_stop(self) -> bool:
        return self.cancel_requested or self.lost or self._shutting_down()

    def report(self, records: bytes = b"", **changes: Any) -> str | None:
        """Renew the lease and apply `changes` (see report.lua). Returns a file now spent."""
        self._reports += 1
        reply = not self.lost and self._run(
            "report", records, id=self.job.id, number=self._reports, **changes
        )
        if reply:
            self.cancel_requested, self.jobs_on_host = bool(reply[0]), reply[1]
        self.lost = not reply
        if self.should_stop():
            self.on_stop()
        if not reply:
            raise LeaseLost
        return reply[2].decode() if reply[2:] else None

    def _run(self, script: str, payload: bytes = b"", **arguments: Any) -> Any:
        """Outlasts an outage of any length, unless the worker is told to stop."""
        arguments |= {"holder": self._holder, "lease_seconds": self._store.settings.lease_seconds}
        began = time.monotonic()
        while True:
            try:
                return self._store.connection.run(script, payload, **arguments)
            except RedisError as error:
                note_outage(error)
                is_late = self._shutting_down() and time.monotonic() > began + _LAST_TRIES_SECONDS
                if is_late or not may_pass(error):
                    return None
            time.sleep(_RETRY_SECONDS)
