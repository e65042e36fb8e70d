"""Checks a spec against its data and the server's limits before anything is queued."""

from fitting.errors import InvalidInput, TooLarge
from fitting.formulations import Assessment, assess
from fitting.machine import usable_memory
from fitting.specs.dataset import DatasetSource
from fitting.specs.faults import inside
from fitting.specs.problems import LinearSpec
from fitting.tables import Table
from jobs.errors import NotFound
from jobs.records.datasets import write_draft
from jobs.settings import GIB, MIB
from jobs.spec import JobSpec
from jobs.store import Store
from jobs.webhook_hosts import check_webhook


class Admission:
    """Serves one request, in which many specs may share a table."""

    def __init__(self, store: Store, owner: str) -> None:
        self._store = store
        self._owner = owner
        self._last_read: tuple[object, Table] | None = None

    def resolve(self, spec: JobSpec) -> JobSpec:
        """The spec with its defaults written out, or the reason why it cannot run."""
        if spec.webhook_url is not None:
            check_webhook(spec.webhook_url, self._store.settings)
        earlier = None if spec.start_job is None else self._earlier_model(spec, spec.start_job)
        dataset = spec.dataset
        table = self.table(dataset) if dataset and not dataset.generate else None
        found = assess(spec, table, earlier)
        self._check_memory(found)
        if dataset and dataset.generate:
            self._check_columns(dataset.generate.columns)
        return spec.resolved(found.iterations)

    def with_stored_data(self, spec: JobSpec) -> JobSpec:
        """Move inline data to storage, which keeps the job's record small."""
        if not spec.dataset or not spec.dataset.inline:
            return spec
        with self._store.files.scratch.folder() as scratch:
            draft = write_draft(self.table(spec.dataset), scratch)
            record = self._store.datasets.add(self._owner, draft, None, listed=False)
        dataset = spec.dataset.model_copy(update={"id": record.id, "inline": None})
        return spec.model_copy(update={"dataset": dataset})

    def table(self, source: DatasetSource) -> Table:
        identity = source.id or source.inline or source.generate
        if not self._last_read or self._last_read[0] != identity:
            with inside("dataset"):
                self._last_read = identity, self._store.datasets.table(self._owner, source)
            if source.inline:
                self._check_columns(self._last_read[1].width)
        return self._last_read[1]

    def _check_columns(self, columns: int) -> None:
        if columns > (limit := self._store.settings.max_columns):
            message = f"It has {columns:,} columns and the limit is {limit:,} (IBCN_MAX_COLUMNS)."
            raise TooLarge(message, field="dataset")

    def _earlier_model(self, spec: JobSpec, job_id: str) -> bytes:
        try:
            earlier = self._store.jobs.get(self._owner, job_id)
        except NotFound as error:
            raise InvalidInput(error.detail, field="start.job") from error
        if not earlier.has_result:
            raise InvalidInput(
                f"Job {job_id} is {earlier.status} and has no result to start from.",
                field="start.job",
            )
        if _family(self._store.jobs.spec(earlier)) != _family(spec):
            raise InvalidInput(
                f"A {spec.problem.type} job cannot start from a {earlier.problem} job.",
                field="start.job",
            )
        return self._store.jobs.saved(earlier).model_json

    def _check_memory(self, found: Assessment) -> None:
        # Any worker may take the job, so the smallest one sets the limit.
        limit = self._store.settings.max_job_memory_bytes or min(
            (worker.memory_bytes for worker in self._store.workers.alive()), default=usable_memory()
        )
        if found.memory_bytes > limit:
            raise InvalidInput(
                f"The job needs about {_amount(found.memory_bytes)} of memory and a worker has "
                f"{_amount(limit)} (IBCN_MAX_JOB_MEMORY_BYTES). Use less data, a smaller block "
                "size, or gram false.",
            )


def _family(spec: JobSpec) -> str:
    """Jobs of one family have solutions of one shape."""
    if not isinstance(spec.problem, LinearSpec):
        return "formula"
    return "matrix" if spec.problem.target_kind == "multiclass" else "vector"


def _amount(size: int) -> str:
    return f"{size / GIB:,.1f} GiB" if size >= GIB else f"{size / MIB:,.1f} MiB"
