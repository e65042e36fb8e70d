"""The way into the queue, and back into it for a job whose worker has died."""

import json
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

import structlog
from kombu.exceptions import KombuError
from redis import RedisError

from fitting.errors import InvalidInput
from jobs.errors import Conflict, TooMany, Unavailable
from jobs.records.broker import NUDGES, TASK, create_celery
from jobs.records.connection import Connection, Fields, decoded, key, without_nulls
from jobs.records.hashes import JobRecord, StudyRecord
from jobs.settings import Settings

MAX_CRASHES = 3
_OUTAGE_SECONDS = 3.0
_IDEMPOTENCY_SECONDS = 24 * 3600
_DRAFT_SECONDS = 3600
_DRAFTS_A_WRITE = 200
_MOST_NUDGES = 16
_CRASHED = (
    f"The job's worker died {MAX_CRASHES} times while running it. The usual cause is lack of "
    "memory: give the worker more, or use less data or a smaller block size."
)

Kind = Literal["job", "study"]
Draft = dict[str, Any]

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

    def first_answer(self, kind: Kind, request: Idempotency) -> Fields:
        """The record that an earlier request with this key made, or nothing."""
        first = self._connection.fields("idempotency", request.key)
        record = self._connection.fields(kind, first["id"]) if first else {}
        if record and first["fingerprint"] != request.fingerprint:
            raise InvalidInput(
                "This key was used for a different request. Use a new key for a new request.",
                field="Idempotency-Key",
            )
        return record

    def submit_job(self, job: Draft, idempotency: Idempotency | None) -> JobRecord:
        needs = [job[name] for name in ("dataset", "start_job") if job[name]]
        record = JobRecord.model_validate(self._submit("job", job, needs, idempotency))
        self.wake_workers()
        return record

    def submit_study(
        self, study: Draft, jobs: list[Draft], needs: list[str], idempotency: Idempotency | None
    ) -> StudyRecord:
        """Accept all the jobs or none. `StudyRecords.work_off` then queues them."""
        drafts = key("drafts", study["id"])
        try:
            for first in range(0, len(jobs), _DRAFTS_A_WRITE):
                texts = [json.dumps(without_nulls(job)) for job in jobs[first:][:_DRAFTS_A_WRITE]]
                pipeline = self._connection.redis.pipeline()
                pipeline.rpush(drafts, *texts).expire(drafts, _DRAFT_SECONDS).execute()
            fields = self._submit("study", study | {"total": len(jobs)}, needs, idempotency)
        except (RedisError, TooMany, Conflict, Unavailable):
            with suppress(RedisError):  # Or else they expire.
                self._connection.redis.delete(drafts)
            raise
        return StudyRecord.model_validate(fields)

    def sweep(self) -> None:
        """Take back the jobs of dead workers, and replace messages that were lost."""
        for job_id in self._connection.run(
            "sweep",
            lease_seconds=self._settings.lease_seconds,
            outage_seconds=_OUTAGE_SECONDS,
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

    def _submit(
        self, kind: Kind, draft: Draft, needs: list[str], idempotency: Idempotency | None
    ) -> Fields:
        """`needs` holds the ids of datasets, and of jobs to start from."""
        reply = self._connection.commit(
            "submit",
            kind=kind,
            needs=needs,
            max_queued=self._settings.max_queued_jobs,
            idempotency=vars(idempotency) if idempotency else None,
            idempotency_seconds=_IDEMPOTENCY_SECONDS,
            **{kind: draft},
        )
        if isinstance(reply, list):
            return decoded(reply)
        if reply == b"full":
            raise TooMany(
                f"At most {self._settings.max_queued_jobs} of your jobs may be queued "
                "(IBCN_MAX_QUEUED_JOBS). Wait for some to start, or cancel them."
            )
        if reply == b"partial":
            raise Unavailable("Redis lost a part of the study, so none of it was queued.")
        if idempotency and (first := self.first_answer(kind, idempotency)):
            return first
        raise Conflict("The dataset or the job to start from has just been deleted.")
