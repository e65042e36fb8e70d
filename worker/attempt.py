"""One attempt at one job, from the claim to its end or its return to the queue."""

import time
from collections.abc import Callable

import structlog
from redis import RedisError

from fitting.errors import ReportedError
from fitting.fit import begin, numerical_faults
from fitting.formulations import Formulation, formulate
from fitting.machine import usable_cores
from jobs.errors import Unavailable
from jobs.records.hashes import Status
from jobs.spec import JobSpec
from jobs.store import Store
from solver import Run
from worker.lease import Lease, LeaseLost
from worker.reporter import Reporter
from worker.saver import Saver

_OUTAGE_PAUSE_SECONDS = 2.0
_OUT_OF_MEMORY = (
    "The worker ran out of memory. Give it more, or use less data or a smaller block size."
)

log = structlog.get_logger()


class Attempt:
    def __init__(self, store: Store, lease: Lease, shutting_down: Callable[[], bool]) -> None:
        self._store = store
        self._lease = lease
        self._job = lease.job
        self._shutting_down = shutting_down
        self._reporter = Reporter(lease)
        self._cores = store.settings.cores or usable_cores()
        self._began = time.monotonic()
        self._deadline = float("inf")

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
        except (Unavailable, RedisError) as error:
            log.warning("job given back", reason=str(error))
            time.sleep(_OUTAGE_PAUSE_SECONDS)
            self._reporter.send(status="queued")
        except ReportedError as error:
            self._fail(error.detail)
        except MemoryError:
            self._fail(_OUT_OF_MEMORY)
        except Exception as error:
            log.exception("unexpected error")
            self._fail(f"Internal error ({type(error).__name__}). The worker's log has more.")

    def _fail(self, reason: str) -> None:
        self._reporter.send(status="failed", error=reason)
        log.warning("job ended", status="failed", error=reason)

    def _solve(self) -> None:
        spec = self._store.jobs.spec(self._job)
        table = self._store.datasets.table(self._job.owner, spec.dataset) if spec.dataset else None
        formulation = formulate(spec, table)
        saver = Saver(self._store, self._job, self._reporter)
        with numerical_faults(formulation):
            run = self._begin(spec, formulation)
            for record in run:
                self._reporter.add(record)
                if time.monotonic() >= saver.checkpoint_due_at:
                    saver.checkpoint(run, formulation)
            self._conclude(run, formulation, saver)

    def _begin(self, spec: JobSpec, formulation: Formulation) -> Run:
        snapshot, earlier_model, seconds_used = None, None, 0.0
        if self._job.saved and self._job.outcome:
            snapshot = self._store.jobs.saved(self._job).snapshot
            seconds_used = self._job.outcome.solve_seconds
            self._reporter.sparkline.extend(self._store.histories.read(self._job))
        else:
            earlier_model = self._earlier_model(spec)
        # Loading and encoding the data count toward the time limit too.
        self._deadline = self._began + spec.stop_rule().max_seconds - seconds_used
        return begin(
            spec,
            formulation,
            earlier_model,
            snapshot=snapshot,
            threads=lambda: max(1, self._cores // max(1, self._lease.jobs_on_host)),
            interrupted=self._must_stop,
        )

    def _earlier_model(self, spec: JobSpec) -> bytes | None:
        if not spec.start_job:
            return None
        earlier = self._store.jobs.get(self._job.owner, spec.start_job)
        # Only in a study can the earlier job have ended without a result.
        return self._store.jobs.saved(earlier).model_json if earlier.has_result else None

    def _must_stop(self) -> bool:
        return (
            self._lease.cancel_requested
            or self._lease.lost
            or self._shutting_down()
            or time.monotonic() >= self._deadline
        )

    def _conclude(self, run: Run, formulation: Formulation, saver: Saver) -> None:
        status: Status
        if run.termination or time.monotonic() >= self._deadline:
            status = "succeeded"
            saver.save(run, formulation, "time_limit", status)
        else:
            status = "cancelled" if self._lease.cancel_requested else "queued"
            saver.save(run, formulation, "cancelled", status)
        log.info("job given back" if status == "queued" else "job ended", status=status)
