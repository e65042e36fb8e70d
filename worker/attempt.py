"""One attempt at one job, from the claim to its end or its return to the queue."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import structlog
from redis import RedisError

from fitting.errors import ReportedError
from fitting.fit import begin, numerical_faults
from fitting.formulations import Formulation, formulate
from fitting.machine import usable_cores
from fitting.paths import PathRun
from fitting.tables import Table
from jobs.background import in_background
from jobs.errors import Damaged, StorageFull, StorageRefused, Unavailable
from jobs.records.faults import note_outage
from jobs.records.hashes import Status
from jobs.saved import Snapshot
from jobs.spec import JobSpec
from jobs.store import Store
from solver import Run
from worker.lease import Lease, LeaseLost
from worker.reporter import Reporter
from worker.saver import Saver
from worker.waiting import Abandoned, awaited

_MOST_SETBACKS = 10
_OUT_OF_MEMORY = (
    "The worker ran out of memory. Give it more, or use less data or a smaller block size."
)

log = structlog.get_logger()


@dataclass
class _Inputs:
    spec: JobSpec
    table: Table | None
    snapshot: Snapshot | None = None
    seconds_used: float = 0.0
    earlier_model: bytes | None = None


class Attempt:
    def __init__(self, store: Store, lease: Lease) -> None:
        self._store = store
        self._lease = lease
        self._job = lease.job
        self._reporter = Reporter(lease)
        self._cores = store.settings.cores or usable_cores()
        self._began = time.monotonic()
        self._deadline = float("inf")
        self.met_storage_outage = False

    def run(self) -> None:
        with structlog.contextvars.bound_contextvars(job_id=self._job.id), self._reporter:
            log.info("job started", attempt=self._job.attempts)
            try:
                self._solve_or_say_why_not()
            except LeaseLost:
                log.warning("lease lost; the job goes on elsewhere")

    def _solve_or_say_why_not(self) -> None:
        try:
            self._solve()
        except LeaseLost:
            raise
        except Abandoned:
            self._give_back(None)
        except RedisError as error:
            self._give_back(note_outage(error))
        except (Unavailable, StorageFull) as error:
            self._on_storage_error(error)
        except ReportedError as error:
            self._fail(error.detail)
        except MemoryError:
            self._fail(_OUT_OF_MEMORY)
        except Exception as error:
            log.exception("unexpected error")
            self._fail(f"Internal error ({type(error).__name__}). The worker's log has more.")

    def _on_storage_error(self, error: ReportedError) -> None:
        """A job fails for it only if storage works for others."""
        if self._lease.should_stop():
            self._give_back(error.detail)
        elif fault := self._store.storage.fault(afresh=True):
            self.met_storage_outage = True
            self._give_back(fault.detail)
        elif self._job.setbacks >= (1 if _is_lasting(error) else _MOST_SETBACKS):
            self._fail(error.detail)
        else:
            self._give_back(error.detail, setback=True)

    def _give_back(self, reason: str | None, *, setback: bool | None = None) -> None:
        self._reporter.send(status="queued", held_up=reason, setback=setback)
        log.warning("job given back", reason=reason or "told to stop while waiting for storage")

    def _fail(self, reason: str) -> None:
        self._reporter.send(status="failed", error=reason)
        log.warning("job ended", status="failed", error=reason)

    def _solve(self) -> None:
        inputs = awaited(in_background(self._load), self._lease)
        formulation = formulate(inputs.spec, inputs.table)
        saver = Saver(self._store, self._lease, self._reporter)
        # Loading and encoding the data count toward the time limit too.
        self._deadline = self._began + inputs.spec.stop_rule().max_seconds - inputs.seconds_used
        with numerical_faults(formulation), self._stop_flag() as must_stop:
            run = begin(
                inputs.spec,
                formulation,
                inputs.earlier_model,
                snapshot=inputs.snapshot,
                threads=lambda: max(1, self._cores // max(1, self._lease.jobs_on_host)),
                interrupted=must_stop,
            )
            if isinstance(run, PathRun):
                self._reporter.path_run = run
            else:
                saver.expect(formulation.problem.size)
            for record in run:
                self._reporter.add(record)
                if time.monotonic() >= saver.checkpoint_due_at:
                    saver.checkpoint(run, formulation, record)
            self._conclude(run, formulation, saver)

    @contextmanager
    def _stop_flag(self) -> Iterator[Callable[[], bool]]:
        """Set from outside: asking at each iteration, or from a thread, slows a cheap one."""
        flag = threading.Event()
        self._lease.on_stop = flag.set
        left = self._deadline - time.monotonic()
        if left <= 0 or self._lease.should_stop():
            flag.set()
        timer = threading.Timer(min(left, threading.TIMEOUT_MAX), flag.set)
        timer.start()
        try:
            yield flag.is_set
        finally:
            timer.cancel()

    def _load(self) -> _Inputs:
        jobs, job = self._store.jobs, self._job
        spec = jobs.spec(job)
        table = self._store.datasets.table(job.owner, spec.dataset) if spec.dataset else None
        while job.saved and (outcome := job.outcome):
            try:
                snapshot = jobs.saved(job).snapshot
            except Damaged as error:
                if fault := self._store.storage.fault(afresh=True):
                    raise fault from error
                log.warning("going back to an earlier state", reason=error.detail)
                self._reporter.send(fall_back=True)
                job = jobs.get(job.owner, job.id)
                continue
            for part in self._store.histories.parts(job):
                self._reporter.sparkline.extend(part)
            return _Inputs(spec, table, snapshot, outcome.solve_seconds)
        earlier = jobs.get(job.owner, spec.start_job) if spec.start_job else None
        # Only in a study can the earlier job have ended without a result.
        model = jobs.saved(earlier).model_json if earlier and earlier.has_result else None
        return _Inputs(spec, table, earlier_model=model)

    def _conclude(self, run: Run | PathRun, formulation: Formulation, saver: Saver) -> None:
        status: Status
        if run.termination or time.monotonic() >= self._deadline:
            status = "succeeded"
            saver.finish(run, formulation, "time_limit", status)
        else:
            status = "cancelled" if self._lease.cancel_requested else "queued"
            saver.finish(run, formulation, "cancelled", status)
        log.info("job given back" if status == "queued" else "job ended", status=status)


def _is_lasting(error: ReportedError) -> bool:
    return isinstance(error, StorageRefused | StorageFull)
