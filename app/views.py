"""Jobs and datasets as the API shows them."""

from datetime import UTC, datetime
from typing import Annotated, Any, Generic, Literal, TypeVar

from fastapi import Query
from pydantic import BaseModel, ConfigDict, Field

from jobs.history import Progress
from jobs.results import Outcome
from jobs.schema import ResponseModel
from jobs.store import Store
from jobs.store.connection import PageRequest
from jobs.store.records import DatasetRecord, JobRecord, Status
from jobs.tables import TableSummary

Item = TypeVar("Item")
Wait = Annotated[
    float, Query(ge=0, le=3600, description="Hold the answer until the end, for this many seconds.")
]


class Page(ResponseModel, Generic[Item]):
    items: list[Item]
    """The newest first."""
    next_cursor: str | None
    """Pass it as `cursor` to go on. Null after the last page; a search may give an empty page."""


class PageQuery(BaseModel):
    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)

    limit: int = Field(default=50, ge=1, le=1000)
    cursor: str | None = Field(default=None, pattern=r"^[0-9]{1,15}$")

    def request(self) -> PageRequest:
        return PageRequest(self.limit, self.cursor)


class _Upload(ResponseModel):
    id: str
    """The same content always gets the same id."""
    filename: str | None


class Dataset(TableSummary, _Upload):
    size_bytes: int
    created_at: datetime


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
    outcome: Outcome | None
    """The head of the result, once there is one."""
    error: str | None
    study: str | None
    webhook: Delivery | None


def moment(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)


def dataset_view(record: DatasetRecord) -> Dataset:
    return Dataset(
        **record.summary,
        id=record.id,
        filename=record.filename,
        size_bytes=record.size_bytes,
        created_at=moment(record.created_at),
    )


def job_view(store: Store, job: JobRecord) -> Job:
    delivery = Delivery(status=job.webhook_status, attempts=job.webhook_attempts)
    return Job(
        id=job.id,
        name=job.name,
        status=job.status,
        spec=store.jobs.spec_document(job),
        created_at=moment(job.created_at),
        started_at=moment(job.started_at) if job.started_at else None,
        finished_at=moment(job.finished_at) if job.finished_at else None,
        attempts=job.attempts,
        cancel_requested=job.cancel_requested,
        latest=job.latest,
        sparkline=job.sparkline or [],
        outcome=job.outcome if job.has_result else None,
        error=job.error,
        study=job.study,
        webhook=delivery if job.webhook else None,
    )
