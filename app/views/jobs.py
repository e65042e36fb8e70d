"""A job as the API shows it."""

from datetime import datetime
from typing import Any, Literal

from app.views.common import moment
from fitting.results import Outcome, Path, PathProgress
from fitting.schema import ResponseModel
from jobs.errors import Damaged
from jobs.history import Progress
from jobs.records.hashes import JobRecord, Status
from jobs.store import Store


class Delivery(ResponseModel):
    status: Literal["pending", "delivered", "abandoned"]
    attempts: int


class Job(ResponseModel):
    id: str
    name: str | None
    status: Status
    spec: dict[str, Any]
    """The spec with every default written out. Inline data appears as a dataset id."""
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    attempts: int
    """How many times a worker has taken it up."""
    cancel_requested: bool
    latest: Progress | None
    sparkline: list[float]
    """A few gradient norms, evenly spaced over the run."""
    path_progress: PathProgress | None
    """For lambda auto: how many of its values are done."""
    path: Path | None
    """The path so far. Null in a list of jobs, and once the job has ended: see its result."""
    outcome: Outcome | None
    """The head of the result, once there is one."""
    error: str | None
    held_up: str | None
    """Why a job went back to the queue to wait, such as a fault of storage."""
    study: str | None
    webhook: Delivery | None


def spec_outline(job: JobRecord) -> dict[str, Any]:
    """What the record knows of a spec that storage does not give."""
    return {"problem": {"type": job.problem}, "stop": job.stop}


def job_view(
    store: Store, job: JobRecord, spec: dict[str, Any] | None = None, *, brief: bool = False
) -> Job:
    """A large spec is read from storage, unless it is given."""
    try:
        spec = spec or store.jobs.spec_document(job)
    except Damaged:
        spec = spec_outline(job)
    delivery = Delivery(status=job.webhook_status, attempts=job.webhook_attempts)
    return Job(
        id=job.id,
        name=job.name,
        status=job.status,
        spec=spec,
        created_at=moment(job.created_at),
        started_at=moment(job.started_at) if job.started_at else None,
        finished_at=moment(job.finished_at) if job.finished_at else None,
        attempts=job.attempts,
        cancel_requested=job.cancel_requested,
        latest=job.latest,
        sparkline=job.sparkline or [],
        path_progress=job.path_progress,
        path=Path.model_validate_json(job.path) if job.path and not brief else None,
        outcome=job.outcome if job.has_result else None,
        error=job.error,
        held_up=job.held_up,
        study=job.study,
        webhook=delivery if job.webhook else None,
    )
