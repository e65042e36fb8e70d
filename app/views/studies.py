"""A study as the API shows it."""

from datetime import datetime
from typing import Any

from app.views.common import moment
from fitting.schema import ResponseModel
from jobs.records.hashes import Status, StudyRecord
from jobs.store import Store
from jobs.studies.plan import Plan, PlanHead
from jobs.studies.spec import Metric
from jobs.studies.summary import Row, best_row, summary_rows


class StudyProgress(ResponseModel):
    total: int
    finished: int
    succeeded: int
    failed: int
    cancelled: int


class Best(ResponseModel):
    settings: dict[str, Any]
    score: float
    job: str | None
    """The refit on all rows."""


class StudyHead(ResponseModel):
    id: str
    name: str | None
    status: Status
    """`failed` once all have ended if any job failed; the others' figures are still shown."""
    created_at: datetime
    finished_at: datetime | None
    spec: dict[str, Any]
    grid: dict[str, list[Any]]
    repeats: int
    folds: int | None
    metric: Metric | None
    progress: StudyProgress


class Study(StudyHead):
    jobs: list[str]
    """Every job's id, setting by setting, and last the refit."""
    summary: list[Row]
    best: Best | None
    """With folds, once they have all ended: the setting with the best score."""


def study_head(study: StudyRecord) -> StudyHead:
    return StudyHead(
        **PlanHead.model_validate_json(study.plan).model_dump(include=set(StudyHead.model_fields)),
        id=study.id,
        name=study.name,
        status=study.status,
        created_at=moment(study.created_at),
        finished_at=moment(study.finished_at) if study.finished_at else None,
        progress=StudyProgress(
            total=study.total,
            finished=study.total - study.unfinished,
            succeeded=study.succeeded,
            failed=study.failed,
            cancelled=study.cancelled,
        ),
    )


def study_rows(store: Store, study: StudyRecord) -> list[Row]:
    plan = Plan.model_validate_json(study.plan)
    return summary_rows(plan, store.jobs.many(plan.jobs if study.succeeded else []))


def study_view(study: StudyRecord, rows: list[Row]) -> Study:
    plan = Plan.model_validate_json(study.plan)
    best = None
    if (study.refit or not study.unfinished) and (row := best_row(rows, plan)):
        best = Best(settings=row.settings, score=row.score or 0.0, job=study.refit)
    jobs = [*plan.jobs, study.refit] if study.refit else plan.jobs
    return Study(**dict(study_head(study)), jobs=jobs, summary=rows, best=best)
