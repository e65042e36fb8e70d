"""Writes checkpoints and results: the file first, then the record's pointer to it.

The solver's thread only packs them, so slow storage does not slow it.
"""

import time
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import structlog
from redis import RedisError

from fitting.errors import ReportedError
from fitting.fit import report
from fitting.formulations import Formulation
from fitting.paths import PathRun, Reason
from fitting.results import Outcome
from jobs.background import in_background
from jobs.errors import Unavailable
from jobs.records.hashes import Status
from jobs.saved import SavedFile, checked_name
from jobs.store import Store
from solver import Record, Run
from worker.lease import Lease, LeaseLost
from worker.reporter import Reporter, progress_json
from worker.waiting import Abandoned, awaited

# Checkpoints take about 1% of a solve, half of that in pauses while their thread runs Python.
# They keep storage busy for 10% of the time at most.
_WAIT_PER_CPU_SECOND, _WAIT_PER_SECOND = 200, 10
# Packing takes about 0.4 us a variable, so the first costs 4% of the time before it.
_FIRST_WAIT_A_VARIABLE = 1e-5
_LONGEST_WAIT_SECONDS = 300.0
_GRACE_SECONDS, _GRACE_BYTES_A_SECOND = 3.0, 10**7
_RETRY_SECONDS = 1.0

log = structlog.get_logger()


@dataclass(frozen=True)
class _Packed:
    name: str
    content: bytes
    outcome_json: str


class Saver:
    def __init__(self, store: Store, lease: Lease, reporter: Reporter) -> None:
        self._store = store
        self._lease = lease
        self._reporter = reporter
        self._count = 0
        self._keeping: Future[None] | None = None
        self._saved_at = time.monotonic()
        self.checkpoint_due_at = self._saved_at + store.settings.checkpoint_seconds

    def expect(self, variables: int) -> None:
        """Put off a first checkpoint that would be costly. The later ones go by measured cost."""
        wait = min(_FIRST_WAIT_A_VARIABLE * variables, _LONGEST_WAIT_SECONDS)
        self.checkpoint_due_at = max(self.checkpoint_due_at, self._saved_at + wait)

    def checkpoint(self, run: Run | PathRun, formulation: Formulation, last: Record) -> None:
        began = time.monotonic()
        self.checkpoint_due_at = began + self._store.settings.checkpoint_seconds
        if self._keeping and not self._keeping.done():
            self._reporter.catch_up()
            return
        packed = self._pack(run, formulation, "cancelled", resumable=True)
        place = {"saved_recorded": last.iteration + 1, "saved_latest": progress_json(last)}
        packing = time.monotonic() - began
        self._keeping = in_background(self._keep_checkpoint, packed, place, began, packing)

    def finish(
        self, run: Run | PathRun, formulation: Formulation, reason: Reason, status: Status
    ) -> None:
        """Save the run as if it ended now for `reason`, and give the job `status`."""
        packed = self._pack(run, formulation, reason, resumable=status == "queued")
        # This raises if the job has gone to another attempt, so a stale one leaves storage alone.
        self._reporter.send()
        writing = in_background(self._write_persistently, packed)
        try:
            grace = _GRACE_SECONDS + len(packed.content) / _GRACE_BYTES_A_SECOND
            awaited(writing, self._lease, grace)
        except Abandoned:
            writing.add_done_callback(lambda _: in_background(self._discard, packed.name))
            raise
        self._point_to(packed, {}, status)

    def _pack(
        self, run: Run | PathRun, formulation: Formulation, reason: Reason, resumable: bool
    ) -> _Packed:
        result, model = report(run, formulation, reason)
        content = SavedFile.of(result, model, run.snapshot() if resumable else {}).to_bytes()
        self._count += 1
        job = self._lease.job
        name = checked_name(f"{job.folder}/attempt-{job.attempts}-{self._count}", content)
        return _Packed(name, content, result.model_dump_json(include=set(Outcome.model_fields)))

    def _keep_checkpoint(
        self, packed: _Packed, place: dict[str, Any], began: float, packing_seconds: float
    ) -> None:
        try:
            self._reporter.send()
            self._store.files.write(packed.name, packed.content)
            self._point_to(packed, place)
            self._saved_at = began
        except ReportedError as error:
            log.warning("checkpoint skipped", reason=error.detail)
        finally:
            cost = _WAIT_PER_CPU_SECOND * (packing_seconds + time.thread_time())
            wait = min(
                max(cost, _WAIT_PER_SECOND * (time.monotonic() - began)), _LONGEST_WAIT_SECONDS
            )
            self.checkpoint_due_at = began + max(wait, self._store.settings.checkpoint_seconds)

    def _write_persistently(self, packed: _Packed) -> None:
        """Tries for as long as it would take to do the unsaved work again."""
        give_up_at = 2 * time.monotonic() - self._saved_at
        while True:
            try:
                return self._store.files.write(packed.name, packed.content)
            except Unavailable:
                if time.monotonic() + _RETRY_SECONDS > give_up_at or self._lease.should_stop():
                    raise
            time.sleep(_RETRY_SECONDS)

    def _point_to(
        self, packed: _Packed, place: dict[str, Any], status: Status | None = None
    ) -> None:
        pointer = {"saved": packed.name, "outcome": packed.outcome_json, **place}
        try:
            spent = self._reporter.send(saved=pointer, status=status)
        except LeaseLost:
            in_background(self._discard, packed.name)
            raise
        # What an ended job leaves is removed with the move of its history.
        if spent and not status:
            with suppress(ReportedError):
                self._store.files.remove(spent)

    def _discard(self, name: str) -> None:
        # A report can take effect although its answer was lost, and then the file is in use.
        with suppress(RedisError, ReportedError):
            job = self._store.jobs.find(self._lease.job.id)
            if not job or job.saved != name:
                self._store.files.remove(name)
