"""Writes checkpoints and results: the file first, then the record's pointer to it."""

import time
from contextlib import suppress
from typing import Literal

import structlog
from redis import RedisError

from fitting.formulations import Formulation
from fitting.results import Outcome
from jobs.errors import StorageFull, Unavailable
from jobs.records.hashes import JobRecord, Status
from jobs.saved import SavedFile
from jobs.store import Store
from solver import Run
from worker.lease import LeaseLost
from worker.reporter import Reporter

# Waiting this many times a checkpoint's cost keeps checkpoints to 1% of the solve.
_WAIT_PER_COST = 100
_LONGEST_WAIT_SECONDS = 300.0

Reason = Literal["cancelled", "time_limit"]

log = structlog.get_logger()


class Saver:
    def __init__(self, store: Store, job: JobRecord, reporter: Reporter) -> None:
        self._store = store
        self._job = job
        self._reporter = reporter
        self._current = job.saved
        self._count = 0
        self.checkpoint_due_at = time.monotonic() + store.settings.checkpoint_seconds

    def checkpoint(self, run: Run, formulation: Formulation) -> None:
        began = time.monotonic()
        try:
            self.save(run, formulation, "cancelled")
        except (StorageFull, Unavailable) as error:
            log.warning("checkpoint skipped", reason=error.detail)
        wait = min(_WAIT_PER_COST * (time.monotonic() - began), _LONGEST_WAIT_SECONDS)
        self.checkpoint_due_at = began + max(wait, self._store.settings.checkpoint_seconds)

    def save(
        self, run: Run, formulation: Formulation, reason: Reason, status: Status | None = None
    ) -> None:
        """Save the run as if it ended now for `reason`, and give the job `status` if any."""
        resumable = status in (None, "queued")
        result, model = formulation.report(run.outcome(reason))
        saved = SavedFile(
            result.model_dump_json().encode(),
            model.model_dump_json().encode(),
            run.snapshot() if resumable else {},
        )
        self._count += 1
        name = f"{self._job.folder}/attempt-{self._job.attempts}-{self._count}.zip"
        # This raises if the lease has lapsed, so a stale attempt leaves storage alone too.
        self._reporter.send()
        self._store.files.write(name, saved.to_bytes())
        outcome = result.model_dump_json(include=set(Outcome.model_fields))
        try:
            self._reporter.send(saved={"saved": name, "outcome": outcome}, status=status)
        except LeaseLost:
            self._discard(name)
            raise
        if self._current:
            with suppress(Unavailable):
                self._store.files.remove(self._current)
        self._current = name

    def _discard(self, name: str) -> None:
        # A report can take effect although its answer was lost, and then the file is in use.
        with suppress(RedisError, Unavailable):
            job = self._store.jobs.find(self._job.id)
            if not job or job.saved != name:
                self._store.files.remove(name)
