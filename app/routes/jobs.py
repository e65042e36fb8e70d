from typing import Annotated, Any

import structlog
from fastapi import APIRouter, Query, Response
from pydantic import Field
from starlette.concurrency import run_in_threadpool

from app.http.bodies import JsonRoute
from app.http.heavy import leave_to_child_if
from app.routes.dependencies import CurrentChanges, CurrentStore, Id, IdempotencyKey, Owner, OwnJob
from app.views.common import Page, PageQuery, Wait
from app.views.jobs import Job, job_view, spec_outline
from fitting.errors import ReportedError
from jobs.admission import Admission
from jobs.background import in_background
from jobs.records.connection import PageRequest
from jobs.records.hashes import JobRecord, Status
from jobs.records.jobs import new_id
from jobs.spec import JobSpec

router = APIRouter(prefix="/v1/jobs", tags=["jobs"], route_class=JsonRoute)
log = structlog.get_logger()

_SPEC_SECONDS = 2.0
_LARGE_BYTES = 2**20
_RESOLVED: dict[int | str, dict[str, Any]] = {
    200: {"model": JobSpec, "description": "With validate_only: the resolved spec."}
}


class JobQuery(PageQuery):
    status: Status | None = None
    problem: str | None = None
    """A problem type."""
    dataset: str | None = None
    study: str | None = None
    name: str | None = Field(default=None, max_length=200)
    """Part of the name or the id, in any letter case."""

    def request(self) -> PageRequest:
        equal = self.model_dump(
            include={"status", "problem", "dataset", "study"}, exclude_none=True
        )
        return PageRequest(self.limit, self.cursor, equal, (self.name or "").casefold() or None)


@router.post("", status_code=202, response_model=Job, responses=_RESOLVED)
def submit_job(
    spec: JobSpec,
    store: CurrentStore,
    owner: Owner,
    idempotency: IdempotencyKey,
    response: Response,
    validate_only: bool = False,
) -> Job | Response:
    """Check the spec, against its dataset too, and queue it. A 202 is a promise to end the job."""
    admission = Admission(store, owner)
    if validate_only:
        resolved = admission.resolve(spec).model_dump_json(exclude_none=True)
        return Response(resolved, media_type="application/json")
    if idempotency and (first := store.queue.first_answer("job", idempotency)):
        view = job_view(store, JobRecord.model_validate(first))
    else:
        spec = admission.with_stored_data(admission.resolve(spec))
        job = store.queue.submit_job(store.jobs.draft(owner, new_id(), spec), idempotency)
        log.info("job submitted", job_id=job.id, owner=owner, problem=spec.problem.type)
        view = job_view(store, job, spec.document())
    response.headers["Location"] = f"{router.prefix}/{view.id}"
    return view


@router.get("")
def list_jobs(query: Annotated[JobQuery, Query()], store: CurrentStore, owner: Owner) -> Page[Job]:
    records, cursor = store.jobs.page(owner, query.request())
    leave_to_child_if(sum(job.stored_spec_bytes for job in records) > _LARGE_BYTES)
    return Page(items=[job_view(store, job, brief=True) for job in records], next_cursor=cursor)


@router.get("/{id}")
async def get_job(
    job_id: Id, store: CurrentStore, changes: CurrentChanges, owner: Owner, wait: Wait = 0
) -> Job:
    job = await changes.until_ended(job_id, lambda: store.jobs.get(owner, job_id), wait)
    leave_to_child_if(job.stored_spec_bytes > _LARGE_BYTES)
    return await run_in_threadpool(job_view, store, job)


@router.post("/{id}/cancel")
def cancel_job(job: OwnJob, store: CurrentStore) -> Job:
    """Stop the job and keep its best point as the result. A job that has ended is left as it is."""
    job = store.jobs.cancel(job)
    try:
        return in_background(job_view, store, job).result(_SPEC_SECONDS)
    except (ReportedError, TimeoutError):
        # It has taken effect, so storage that withholds a large spec must not hide that.
        return job_view(store, job, spec_outline(job))


@router.delete("/{id}", status_code=204)
def delete_job(job: OwnJob, store: CurrentStore) -> None:
    """Delete an ended job with its result and history."""
    store.jobs.delete(job.id)
