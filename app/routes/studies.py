from typing import Annotated

from fastapi import APIRouter, Query, Response
from starlette.concurrency import run_in_threadpool

from app.http.bodies import JsonRoute
from app.http.heavy import leave_to_child_if
from app.routes.dependencies import (
    CurrentChanges,
    CurrentStore,
    Id,
    IdempotencyKey,
    Owner,
    OwnStudy,
)
from app.views.common import Page, PageQuery, Wait
from app.views.studies import Study, StudyHead, study_head, study_rows, study_view
from jobs.records.hashes import StudyRecord
from jobs.studies import lifecycle
from jobs.studies.curves import Axis, Curves, mean_curves
from jobs.studies.paths import Paths, coefficient_paths
from jobs.studies.plan import Plan
from jobs.studies.spec import StudySpec

router = APIRouter(prefix="/v1/studies", tags=["studies"], route_class=JsonRoute)

_FEW_JOBS, _FEW_POINTS = 200, 1000


@router.post("", status_code=202)
def submit_study(
    spec: StudySpec,
    store: CurrentStore,
    owner: Owner,
    idempotency: IdempotencyKey,
    response: Response,
) -> Study:
    """Check every setting of the grid, then queue all the jobs or none."""
    leave_to_child_if(spec.job_count > _FEW_JOBS)
    if idempotency and (first := store.queue.first_answer("study", idempotency)):
        study = StudyRecord.model_validate(first)
    else:
        study = lifecycle.submit_study(store, owner, spec, idempotency)
    response.headers["Location"] = f"{router.prefix}/{study.id}"
    return study_view(study, study_rows(store, study))


@router.get("")
def list_studies(
    query: Annotated[PageQuery, Query()], store: CurrentStore, owner: Owner
) -> Page[StudyHead]:
    records, cursor = store.studies.page(owner, query.request())
    return Page(items=[study_head(study) for study in records], next_cursor=cursor)


@router.get("/{id}")
async def get_study(
    study_id: Id, store: CurrentStore, changes: CurrentChanges, owner: Owner, wait: Wait = 0
) -> Study:
    study = await changes.until_ended(study_id, lambda: store.studies.get(owner, study_id), wait)
    leave_to_child_if(study.total > _FEW_JOBS)
    return await run_in_threadpool(lambda: study_view(study, study_rows(store, study)))


@router.get("/{id}/curves")
def get_curves(
    study: OwnStudy,
    store: CurrentStore,
    axis: Axis = "iteration",
    points: Annotated[int, Query(ge=2, le=10_000)] = 200,
) -> Curves:
    """For each setting, the mean objective error and gradient norm of its runs so far."""
    leave_to_child_if(study.total > _FEW_JOBS or points > _FEW_POINTS)
    return mean_curves(store, Plan.model_validate_json(study.plan), axis, points)


@router.get("/{id}/paths")
def get_paths(
    study: OwnStudy, store: CurrentStore, features: Annotated[int, Query(ge=1, le=1000)] = 20
) -> Paths:
    """For each setting, the mean coefficients of the features that grow largest."""
    leave_to_child_if(study.total > _FEW_JOBS)
    return coefficient_paths(store, Plan.model_validate_json(study.plan), features)


@router.post("/{id}/cancel")
def cancel_study(study: OwnStudy, store: CurrentStore) -> Study:
    """Cancel every job that has not ended."""
    leave_to_child_if(study.total > _FEW_JOBS)
    rows = study_rows(store, study)  # First, so that nothing can fail once it has taken effect.
    return study_view(store.studies.cancel(study), rows)


@router.delete("/{id}", status_code=204)
def delete_study(study: OwnStudy, store: CurrentStore) -> None:
    """Delete an ended study with all its jobs."""
    store.studies.delete(study.id)
