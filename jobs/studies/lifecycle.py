"""A study's first and last steps."""

from typing import Any

from fitting.specs.fit import StartSpec
from jobs.admission import Admission
from jobs.records.connection import FORMAT_VERSION
from jobs.records.hashes import StudyRecord
from jobs.records.jobs import new_id
from jobs.records.queue import Idempotency
from jobs.store import Store
from jobs.studies.plan import Plan, make_plan
from jobs.studies.spec import StudySpec
from jobs.studies.summary import best_row, summary_rows


def submit_study(store: Store, owner: str, spec: StudySpec, idempotency: Idempotency | None) -> str:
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
    return store.queue.submit(jobs, study, idempotency)


def advance_study(store: Store, study_id: str) -> None:
    """Its jobs have all ended: refit the best setting if that is still to do, or else close."""
    if study := store.studies.find(study_id):
        plan = Plan.model_validate(study.plan)
        refit = _refit(store, study, plan) if plan.folds and not study.refit else None
        store.studies.advance(study.id, refit, plan.datasets)
        store.queue.wake_workers()


def _refit(store: Store, study: StudyRecord, plan: Plan) -> dict[str, Any] | None:
    best = best_row(summary_rows(store, plan), plan)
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
