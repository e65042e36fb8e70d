"""A study's first and last steps."""

from contextlib import suppress
from typing import Any

from redis import RedisError

from fitting.specs.fit import StartSpec
from jobs.admission import Admission
from jobs.records.connection import FORMAT_VERSION
from jobs.records.hashes import StudyRecord
from jobs.records.jobs import new_id
from jobs.records.queue import Idempotency
from jobs.store import Store
from jobs.studies.plan import Plan, PlanHead, make_plan
from jobs.studies.spec import StudySpec
from jobs.studies.summary import best_row, summary_rows


def submit_study(
    store: Store, owner: str, spec: StudySpec, idempotency: Idempotency | None
) -> StudyRecord:
    plan, specs = make_plan(spec, Admission(store, owner), store.settings.max_study_jobs)
    study_id = new_id()
    study = {
        "format_version": FORMAT_VERSION,
        "id": study_id,
        "owner": owner,
        "name": spec.name or spec.spec.name,
        "plan": plan.model_dump_json(),
    }
    jobs = [store.jobs.draft(owner, job_id, each, study_id) for job_id, each in specs.items()]
    record = store.queue.submit_study(study, jobs, plan.needs, idempotency)
    with suppress(RedisError):
        store.studies.work_off(record.id)
        store.queue.wake_workers()
    return record


def advance_study(store: Store, study_id: str) -> None:
    """Once its jobs have all ended: refit the best setting if that is still to do, or close."""
    store.studies.work_off(study_id)
    if (study := store.studies.find(study_id)) and not study.unfinished:
        plan = PlanHead.model_validate_json(study.plan)
        wants_refit = plan.folds and not (study.refit or study.cancel_requested)
        refit = _refit(store, study) if wants_refit else None
        store.studies.advance(study.id, refit, plan.needs)
    store.queue.wake_workers()


def _refit(store: Store, study: StudyRecord) -> dict[str, Any] | None:
    plan = Plan.model_validate_json(study.plan)
    best = best_row(summary_rows(plan, store.jobs.many(plan.jobs)), plan)
    if not best:
        return None
    spec = store.jobs.spec(store.jobs.get(study.owner, best.jobs[0]))
    assert spec.dataset, "a cross-validated job has a dataset"
    changes = {
        "name": f"{study.name or 'study'}, refit on all rows"[-200:],
        "dataset": spec.dataset.model_copy(update={"fold": None}),
        # With a non-convex penalty, this keeps the refit near the solution that was validated.
        "start": StartSpec(job=best.jobs[0]),
    }
    return store.jobs.draft(study.owner, new_id(), spec.model_copy(update=changes), study.id)
