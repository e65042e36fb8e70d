from contextlib import aclosing
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Response
from starlette.concurrency import run_in_threadpool

from app.http.bodies import JsonRoute
from app.routes.dependencies import CurrentChanges, CurrentStore, OwnJob
from app.views.downloads import BinaryResponse, CsvResponse, attachment, solution_csv, solution_npy
from app.views.prediction import PredictionRequest, predict_with
from fitting.formulations.formula_model import Fit, FormulaModel, fit_of
from fitting.models import LinearModel, Prediction
from fitting.results import Incumbent, Result
from jobs.admission import Admission
from jobs.errors import Conflict
from jobs.saved import SavedFile

router = APIRouter(prefix="/v1/jobs/{id}", tags=["results"], route_class=JsonRoute)

_FIRST_CHECKPOINT_SECONDS = 5.0


def _saved(job: OwnJob, store: CurrentStore) -> SavedFile:
    if job.has_result:
        return store.jobs.saved(job)
    if not job.has_ended:
        raise Conflict(f"The job is {job.status}. Wait with GET /v1/jobs/{job.id}?wait=60.")
    raise Conflict(
        f"The job failed: {job.error}" if job.error else "The job was cancelled before it began."
    )


Finished = Annotated[SavedFile, Depends(_saved)]


@router.get("/result", response_model=Result)
def get_result(saved: Finished) -> Response:
    return Response(saved.result_json, media_type="application/json")


@router.get("/incumbent")
async def get_incumbent(job: OwnJob, store: CurrentStore, changes: CurrentChanges) -> Incumbent:
    """The best point so far: the newest checkpoint, or the result once the job has ended."""
    async with aclosing(changes.of(job.id, _FIRST_CHECKPOINT_SECONDS)) as wakings:
        async for _ in wakings:
            job = await run_in_threadpool(store.jobs.get, job.owner, job.id)
            if job.saved or job.status != "running":
                break
    if not job.saved:
        raise Conflict(f"The job is {job.status} and has saved no point yet.")
    saved = await run_in_threadpool(store.jobs.saved, job)
    return await run_in_threadpool(Incumbent.model_validate_json, saved.result_json)


@router.get("/solution.csv", response_class=CsvResponse)
def download_solution_csv(job: OwnJob, saved: Finished) -> Response:
    return CsvResponse(solution_csv(saved.result()), headers=attachment(job, "solution.csv"))


@router.get("/solution.npy", response_class=BinaryResponse)
def download_solution_npy(job: OwnJob, saved: Finished) -> Response:
    """The result's `coefficients`, without the intercept."""
    return BinaryResponse(solution_npy(saved.result()), headers=attachment(job, "solution.npy"))


@router.get("/model", response_model=LinearModel | FormulaModel)
@router.get("/model.json", include_in_schema=False)
def download_model(job: OwnJob, saved: Finished) -> Response:
    """Plain JSON that is enough to predict without the service. Also at `model.json`."""
    headers = attachment(job, "model.json")
    return Response(saved.model_json, headers=headers, media_type="application/json")


@router.post("/predict")
def predict_rows(
    request: PredictionRequest, job: OwnJob, saved: Finished, store: CurrentStore
) -> Prediction:
    """Apply the job's model, with its own encoding and scaling, to other data."""
    return predict_with(job.problem, saved.model_json, request, Admission(store, job.owner))


@router.get("/fit")
def get_fit(
    job: OwnJob,
    saved: Finished,
    store: CurrentStore,
    points: Annotated[int, Query(ge=1, le=100_000)] = 2000,
) -> Fit:
    """For a curve_fit: evenly spaced rows of its data, with the fitted values and residuals."""
    dataset = store.jobs.spec(job).dataset
    if job.problem != "curve_fit" or not dataset:
        raise Conflict("Only a curve_fit job has a fitted curve.")
    model = FormulaModel.model_validate_json(saved.model_json)
    return fit_of(model, Admission(store, job.owner).table(dataset), points)
