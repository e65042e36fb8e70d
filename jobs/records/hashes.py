"""The Redis hashes that describe jobs, studies and datasets. Times are Unix seconds."""

from typing import Any, Literal

from pydantic import BaseModel, Field, Json

from fitting.results import Outcome, PathProgress
from jobs.history import Progress
from jobs.records.connection import FORMAT_VERSION

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]


class _Record(BaseModel):
    format_version: int = Field(le=FORMAT_VERSION)
    id: str
    owner: str
    created_at: float


class _Work(_Record):
    name: str | None = None
    status: Status
    finished_at: float | None = None
    cancel_requested: bool = False

    @property
    def has_ended(self) -> bool:
        return self.status not in ("queued", "running")


class JobRecord(_Work):
    spec: Json[dict[str, Any]] | None = None
    """Absent when it is too large for Redis, and then in storage."""
    stored_spec_bytes: int = 0
    stop: Json[dict[str, Any]] | None = None
    """That part of a spec which is in storage."""
    problem: str
    dataset: str | None = None
    study: str | None = None
    webhook: str | None = None
    webhook_status: Literal["pending", "delivered", "abandoned"] = "pending"
    webhook_attempts: int = 0
    started_at: float | None = None
    attempts: int = 0
    error: str | None = None
    held_up: str | None = None
    setbacks: int = 0
    """How often storage has failed this job while it worked for others."""
    recorded: int = 0
    """How many progress records there are."""
    cuts: Json[list[tuple[int, int]]] = Field(default_factory=list)
    """From each iteration on, how many forgotten records the stream holds before it."""
    latest: Json[Progress] | None = None
    sparkline: Json[list[float]] | None = None
    path_progress: Json[PathProgress] | None = None
    path: str | None = None
    """The path so far, until the job ends. JSON, which is parsed only where it is needed."""
    archived: bool = False
    """Whether the history has moved from Redis to storage."""
    saved: str | None = None
    """The file with the newest checkpoint, or the result."""
    outcome: Json[Outcome] | None = None
    fallback: Json[dict[str, Any]] = Field(default_factory=dict)
    """Those two fields and more, of the checkpoint before."""

    @property
    def folder(self) -> str:
        return f"jobs/{self.id}"

    @property
    def has_result(self) -> bool:
        return self.status in ("succeeded", "cancelled") and self.saved is not None


class StudyRecord(_Work):
    plan: str
    """JSON, which can be long, so it is parsed only where it is needed."""
    total: int
    unfinished: int
    succeeded: int = 0
    failed: int = 0
    cancelled: int = 0
    refit: str | None = None


class DatasetRecord(_Record):
    filename: str | None = None
    folder: str
    size_bytes: int
    summary: Json[dict[str, Any]]
