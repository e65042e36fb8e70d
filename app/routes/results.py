from collections.abc import Callable
from contextlib import aclosing
from functools import partial
from typing import Annotated

import anyio
from fastapi import APIRouter, Depends, Request, Response
from starlette.concurrency import run_in_threadpool

from app.children import SMALL_BYTES, answer_in_child
from app.routes.dependencies import CurrentChanges, CurrentStore, OwnJob
from app.views.downloads import (
    BinaryResponse,
    CsvResponse,
    attachment,
    incumbent_json,
    solution_csv,
    solution_npy,
)
from fitting.formulations.formula_model import FormulaModel
from fitting.models import LinearModel
from fitting.results import Incumbent, Result
from jobs.errors import Conflict
from jobs.saved import SavedFile

router = APIRouter(prefix="/v1/jobs/{id}", tags=["results"])

_FIRST_CHECKPOINT_SECONDS = 5.0
# Apart from those of predictions, which can take minutes.
_slots = anyio.CapacityLimiter(3)


def _saved(job: OwnJob, store: CurrentStore) -> SavedFile:
    if job.has_result:
        return store.jobs.saved(job)
    if not job.has_ended:
        raise Conflict(f"The job is {job.status}. Wait with GET /v1/jobs/{job.id}?wait=60.")
    raise Conflict(
        f"The job failed: {job.error}" if job.error else "The job was cancelled before it began."
    )


Finished = Annotated[SavedFile, Depends(_saved)]


async def _converted(
    request: Request, convert: Callable[[bytes], bytes], saved: SavedFile
) -> bytes:
    if len(saved.result_json) <= SMALL_BYTES:
        return await run_in_threadpool(convert, saved.result_json)
    return await answer_in_child(request, partial(convert, saved.result_json), _slots)


@router.get("/result", response_model=Result)
def get_result(saved: Finished) -> Response:
    return Response(saved.result_json, media_type="application/json")


@router.get("/incumbent", response_model=Incumbent)
async def get_incumbent(
    request: Request, job: OwnJob, store: CurrentStore, changes: CurrentChanges
) -> Response:
    """The best point so far: the newest checkpoint, or the result once the job has ended."""
    async with aclosing(changes.of(job.id, _FIRST_CHECKPOINT_SECONDS)) as wakings:
        async for _ in wakings:
            job = await run_in_threadpool(store.jobs.get, job.owner, job.id)
            if job.saved or job.status != "running":
                break
    if not job.saved:
        raise Conflict(f"The job is {job.status} and has saved no point yet.")
    saved = await run_in_threadpool(store.jobs.saved, job)
    return Response(await _converted(request, incumbent_json, saved), media_type="application/json")


@router.get("/solution.csv", response_class=CsvResponse)
async def download_solution_csv(request: Request, job: OwnJob, saved: Finished) -> Response:
    content = await _converted(request, solution_csv, saved)
    return Response(content, headers=attachment(job, "solution.csv"), media_type="text/csv")


@router.get("/solution.npy", response_class=BinaryResponse)
async def download_solution_npy(request: Request, job: OwnJob, saved: Finished) -> Response:
    """The result's `coefficients`, without the intercept."""
    content = await _converted(request, solution_npy, saved)
    return BinaryResponse(content, headers=attachment(job, "solution.npy"))


@router.get("/model", response_model=LinearModel | FormulaModel)
@router.get("/model.json", include_in_schema=False)
def download_model(job: OwnJob, saved: Finished) -> Response:
    """Plain JSON that is enough to predict without the service. Also at `model.json`."""
    headers = attachment(job, "model.json")
    return Response(saved.model_json, headers=headers, media_type="application/json")
