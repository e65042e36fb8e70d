"""One attempt's right to a job. Everything that a worker writes to Redis goes through here."""

import socket
import time
from typing import Any, Self

from redis import RedisError

from jobs.records.connection import decoded
from jobs.records.hashes import JobRecord
from jobs.store import Store

_RETRY_SECONDS = 0.2


class LeaseLost(Exception):
    """The job is another attempt's now. This one must stop and write nothing."""


class Lease:
    def __init__(self, store: Store, job: JobRecord, jobs_on_host: int) -> None:
        self._store = store
        self.job = job
        self.jobs_on_host = jobs_on_host
        self.cancel_requested = False
        self.lost = False

    @classmethod
    def claim(cls, store: Store) -> Self | None:
        reply = store.connection.run(
            "claim", host=socket.gethostname(), lease_seconds=store.settings.lease_seconds
        )
        return cls(store, JobRecord.model_validate(decoded(reply[0])), reply[1]) if reply else None

    def report(self, records: bytes = b"", **changes: Any) -> None:
        """Renew the lease and apply `changes` (see report.lua), riding out a short outage."""
        seconds = self._store.settings.lease_seconds
        give_up_at = time.monotonic() + seconds
        while not self.lost:
            try:
                reply = self._store.connection.run(
                    "report",
                    records,
                    id=self.job.id,
                    attempt=self.job.attempts,
                    lease_seconds=seconds,
                    **changes,
                )
            except RedisError:
                time.sleep(_RETRY_SECONDS)
                self.lost = time.monotonic() > give_up_at
                continue
            if reply:
                self.cancel_requested, self.jobs_on_host = bool(reply[0]), reply[1]
                return
            self.lost = True
        raise LeaseLost
