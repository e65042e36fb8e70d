"""The way into the queue, and back into it for a job whose worker has died."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

import structlog
from kombu.exceptions import KombuError
from redis import RedisError

from fitting.errors import InvalidInput
from jobs.errors import Conflict, TooMany
from jobs.records.broker import NUDGES, TASK, create_celery
from jobs.records.connection import Connection, key
from jobs.settings import Settings

MAX_CRASHES = 3
_IDEMPOTENCY_SECONDS = 24 * 3600
_MOST_NUDGES = 16
_CRASHED = (
    f"The job's worker died {MAX_CRASHES} times while running it. The usual cause is lack of "
    "memory: give the worker more, or use less data or a smaller block size."
)

log = structlog.get_logger()


@dataclass(frozen=True)
class Idempotency:
    key: str
    fingerprint: str
    """A digest of the request, to catch a key that is used for two different ones."""


class Queue:
    def __init__(self, connection: Connection, settings: Settings) -> None:
        self._connection = connection
        self._settings = settings
        self._celery = create_celery(settings)

    def first_answer(self, kind: Literal["job", "study"], request: Idempotency) -> str | None:
        """The id of what an earlier request with this key made."""
        first = self._connection.fields("idempotency", request.key)
        if not first or not self._connection.redis.exists(key(kind, first["id"])):
            return None
        if first["fingerprint"] != request.fingerprint:
            raise InvalidInput(
                "This key was used for a different request. Use a new key for a new request.",
                field="Idempotency-Key",
            )
        return first["id"]

    def submit(
        self,
        jobs: list[dict[str, Any]],
        study: dict[str, Any] | None = None,
        idempotency: Idempotency | None = None,
    ) -> str:
        """Queue the jobs. Returns the id of the study, or else of the job."""
        kind: Literal["job", "study"] = "study" if study else "job"
        verdict = self._connection.run(
            "submit",
            kind=kind,
            owner=jobs[0]["owner"],
            jobs=jobs,
            study=study,
            max_queued=self._settings.max_queued_jobs,
            idempotency=vars(idempotency) if idempotency else None,
            idempotency_seconds=_IDEMPOTENCY_SECONDS,
        )
        if verdict == b"ok":
            self.wake_workers()
            return (study or jobs[0])["id"]
        if verdict == b"full":
            raise TooMany(
                f"At most {self._settings.max_queued_jobs} of your jobs may be queued "
                "(IBCN_MAX_QUEUED_JOBS). Wait for some to start, or cancel them."
            )
        if idempotency and (first := self.first_answer(kind, idempotency)):
            return first
        raise Conflict("The dataset or the job to start from has just been deleted.")

    def sweep(self) -> None:
        """Take back the jobs of dead workers, and replace messages that were lost."""
        if self._has_lapsed_leases():
            server = self._connection.redis.info("server")
            for job_id in self._connection.run(
                "recover",
                lease_seconds=self._settings.lease_seconds,
                redis_started_at=server["server_time_usec"] / 1e6 - server["uptime_in_seconds"],
                max_crashes=MAX_CRASHES,
                error=_CRASHED,
            ):
                log.warning("lease lapsed", job_id=job_id.decode())
        self.wake_workers()

    def wake_workers(self) -> None:
        # The jobs are safe in the queue by now, and the next sweep tries again.
        with suppress(KombuError, RedisError, OSError):
            pipeline = self._connection.redis.pipeline(transaction=False)
            queued, nudges = pipeline.zcard(key("queue")).llen(NUDGES).execute()
            for _ in range(min(queued, _MOST_NUDGES) - nudges):
                self._celery.send_task(TASK)

    def _has_lapsed_leases(self) -> bool:
        now, _ = self._connection.redis.time()
        return bool(self._connection.redis.zcount(key("leases"), "-inf", now + 1))
