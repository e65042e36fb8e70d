"""A study as the API shows it, with a row of figures for each setting."""

from datetime import datetime
from statistics import fmean, stdev
from typing import Any

from app.studies.plan import Plan, Setting
from app.views import moment
from jobs.schema import ResponseModel
from jobs.specs.study import Metric
from jobs.store import Store
from jobs.store.records import JobRecord, Status, StudyRecord

_HIGHER_IS_BETTER = ("accuracy", "auc", "r2")


class StudyProgress(ResponseModel):
    total: int
    finished: int
    succeeded: int
    failed: int
    cancelled: int


class Row(ResponseModel):
    """Means over the setting's jobs that have succeeded; null while there is none."""

    settings: dict[str, Any]
    jobs: list[str]
    succeeded: int
    converged: int
    objective: float | None
    gradient_norm: float | None
    iterations: float | None
    solve_seconds: float | None
    validation: dict[str, float | None] | None
    """With folds: each metric's mean on the held-out rows."""
    score: float | None
    """With folds: the mean of the study's metric, once every fold has given it."""
    score_std: float | None
    """Its standard deviation over the folds."""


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
        **{name: study.plan[name] for name in ("spec", "grid", "repeats", "folds", "metric")},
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


def study_view(store: Store, study: StudyRecord) -> Study:
    plan = Plan.model_validate(study.plan)
    rows = summary_rows(store, plan)
    best = None
    if (study.refit or not study.unfinished) and (row := best_row(rows, plan)):
        best = Best(settings=row.settings, score=row.score or 0.0, job=study.refit)
    jobs = [*plan.jobs, study.refit] if study.refit else plan.jobs
    return Study(**dict(study_head(study)), jobs=jobs, summary=rows, best=best)


def summary_rows(store: Store, plan: Plan) -> list[Row]:
    jobs = {job.id: job for job in store.jobs.many(plan.jobs)}
    return [_row(setting, jobs, plan.metric) for setting in plan.settings]


def best_row(rows: list[Row], plan: Plan) -> Row | None:
    sign = -1 if plan.metric in _HIGHER_IS_BETTER else 1
    scored = [row for row in rows if row.score is not None]
    return min(scored, key=lambda row: sign * (row.score or 0.0), default=None)


def _row(setting: Setting, jobs: dict[str, JobRecord], metric: Metric | None) -> Row:
    own = [jobs[job_id] for job_id in setting.jobs if job_id in jobs]
    outcomes = [job.outcome for job in own if job.status == "succeeded" and job.outcome]
    validations = [outcome.validation for outcome in outcomes if outcome.validation]
    scores = [score for each in validations if (score := each.get(metric or "")) is not None]
    is_scored = len(scores) == len(setting.jobs)
    return Row(
        settings=setting.values,
        jobs=setting.jobs,
        succeeded=len(outcomes),
        converged=sum(outcome.termination == "converged" for outcome in outcomes),
        objective=_mean([outcome.objective for outcome in outcomes]),
        gradient_norm=_mean([outcome.gradient_norm for outcome in outcomes]),
        iterations=_mean([outcome.iterations for outcome in outcomes]),
        solve_seconds=_mean([outcome.solve_seconds for outcome in outcomes]),
        validation=_mean_metrics(validations),
        score=fmean(scores) if is_scored else None,
        score_std=stdev(scores) if is_scored and len(scores) > 1 else None,
    )


def _mean_metrics(validations: list[dict[str, float | None]]) -> dict[str, float | None] | None:
    if not validations:
        return None
    return {name: _mean([each.get(name) for each in validations]) for name in validations[0]}


def _mean(values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return sum(value / len(known) for value in known) if known else None
