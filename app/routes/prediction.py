"""A model applied to data. Small work takes a thread; any other a child, which writes to a file."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import contextmanager_in_threadpool
from fastapi.encoders import jsonable_encoder
from fastapi.routing import APIRoute
from pydantic import BaseModel
from starlette.concurrency import run_in_threadpool
from threadpoolctl import threadpool_limits

from app.children import SMALL_BYTES, Value, answer_in_child
from app.http.bodies import JsonRoute
from app.http.errors import problem_response
from app.routes.datasets import UPLOAD_BODY, UploadQuery, store_upload
from app.routes.dependencies import CurrentStore, OwnJob
from app.routes.results import Finished
from app.views.datasets import Dataset
from app.views.downloads import CsvResponse, attachment, streamed
from app.views.prediction import (
    InvalidRequest,
    PredictionCsvRequest,
    PredictionRequest,
    PredictionTask,
    training_of,
)
from fitting.formulations.formula_model import Fit, FormulaModel, fit_of
from fitting.models import Prediction
from fitting.specs.dataset import DatasetSource
from jobs.admission import Admission
from jobs.errors import Conflict, NotFound
from jobs.files import keep_within_room
from jobs.records.hashes import JobRecord
from jobs.settings import Settings
from jobs.store import Store

router = APIRouter(prefix="/v1/jobs/{id}", tags=["results"], route_class=JsonRoute)

_SCHEMAS = "#/components/schemas/"
_SMALL_VALUES, _SMALL_ANSWER_BYTES = 20_000, 2**21


def _body(model: type[BaseModel]) -> dict[str, Any]:
    """Declared apart, since FastAPI would check a million inline rows on the event loop."""
    content = {"application/json": {"schema": {"$ref": _SCHEMAS + model.__name__}}}
    return {"requestBody": {"required": True, "content": content}}


def add_request_schemas(document: dict[str, Any]) -> None:
    schemas = document["components"]["schemas"]
    for model in (PredictionRequest, PredictionCsvRequest):
        schema = model.model_json_schema(ref_template=_SCHEMAS + "{model}")
        for name, part in {**schema.pop("$defs"), model.__name__: schema}.items():
            schemas.setdefault(name, jsonable_encoder(part, exclude_none=True))


@router.post("/predict", response_model=Prediction, openapi_extra=_body(PredictionRequest))
async def predict_rows(
    request: Request, job: OwnJob, saved: Finished, store: CurrentStore
) -> Response:
    """Apply the job's model, with its own encoding and scaling, to other data."""
    task = PredictionTask(job, saved.model_json, await request.body(), False, store.settings)
    return await _answer(request, task, store, "application/json", {})


@router.post(
    "/predictions.csv", response_class=CsvResponse, openapi_extra=_body(PredictionCsvRequest)
)
async def download_predictions_csv(
    request: Request, job: OwnJob, saved: Finished, store: CurrentStore
) -> Response:
    """A row for each row of the data: the chosen columns, the prediction, the probabilities."""
    task = PredictionTask(job, saved.model_json, await request.body(), True, store.settings)
    return await _answer(request, task, store, "text/csv", attachment(job, "predictions.csv"))


async def upload_dataset_to_predict(
    request: Request,
    response: Response,
    query: Annotated[UploadQuery, Query()],
    job: OwnJob,
    saved: Finished,
    store: CurrentStore,
) -> Dataset:
    """Upload a file as to /v1/datasets, and have it read as the job's training data was."""
    _check_has_model(job)
    training = partial(training_of, job.problem, saved.model_json)
    return await store_upload(request, response, query, store, job.owner, training)


router.add_api_route(
    "/datasets",
    upload_dataset_to_predict,
    methods=["POST"],
    status_code=201,
    openapi_extra={"requestBody": UPLOAD_BODY},
    route_class_override=APIRoute,
)


@router.get("/fit", response_model=Fit)
async def get_fit(
    request: Request,
    job: OwnJob,
    saved: Finished,
    store: CurrentStore,
    points: Annotated[int, Query(ge=1, le=100_000)] = 2000,
) -> Response:
    """For a curve_fit: evenly spaced rows of its data, with the fitted values and residuals."""
    data = (await run_in_threadpool(store.jobs.spec, job)).dataset
    if job.problem != "curve_fit" or not data:
        raise Conflict("Only a curve_fit job has a fitted curve.")
    work = partial(_fit_json, job.owner, data, saved.model_json, points)
    if await run_in_threadpool(_has_few_rows, store, job.owner, data, _SMALL_VALUES):
        content = await run_in_threadpool(work, store)
    else:
        content = await answer_in_child(request, partial(_with_own_store, work, store.settings))
    return Response(content, media_type="application/json")


async def _answer(
    request: Request, task: PredictionTask, store: Store, media_type: str, headers: dict[str, str]
) -> Response:
    _check_has_model(task.job)
    try:
        if content := await run_in_threadpool(_answer_if_small, task, store):
            return Response(content, headers=headers, media_type=media_type)
        async with contextmanager_in_threadpool(store.files.scratch.folder()) as scratch:
            path = scratch / "answer"
            work = partial(_write, task, path)
            await answer_in_child(request, partial(_with_own_store, work, store.settings))
            # The open file outlives its folder, so nothing is left behind however sending ends.
            return streamed(path.open("rb"), media_type, headers)
    except InvalidRequest as error:
        return problem_response(error, error.faults)


def _check_has_model(job: JobRecord) -> None:
    if job.problem == "expression":
        raise Conflict("An expression job has no model to predict with.")


def _answer_if_small(task: PredictionTask, store: Store) -> bytes | None:
    if len(task.body) + len(task.model_json) > SMALL_BYTES:
        return None
    most_rows = _SMALL_VALUES // max(task.classes, task.values_a_row)
    if not _has_few_rows(store, task.job.owner, task.request.dataset, most_rows):
        return None
    content = b""
    for piece in task.answer(store):
        content += piece
        if len(content) > _SMALL_ANSWER_BYTES:  # Few values, but long texts.
            return None
    return content


def _has_few_rows(store: Store, owner: str, data: DatasetSource, most_rows: int) -> bool:
    """Whether it has at most so many rows, and those are not very wide."""
    rows = size = 0
    if data.inline:
        rows = len(data.inline.A or next(iter((data.inline.columns or {}).values())))
    elif data.generate:
        rows, size = data.generate.rows, 8 * data.generate.rows * data.generate.columns
    else:
        with suppress(NotFound):  # Loading it says so.
            record = store.datasets.get(owner, data.id or "")
            rows, size = record.summary["rows"], record.size_bytes
    return rows <= most_rows and size <= 4 * SMALL_BYTES


def _with_own_store(work: Callable[[Store], Value], settings: Settings) -> Value:
    """A child cannot be handed the API's connections. It keeps to one core."""
    with threadpool_limits(1):
        return work(Store(settings))


def _write(task: PredictionTask, path: Path, store: Store) -> None:
    pieces = task.answer(store)
    keep_within_room(path.parent)
    with path.open("wb") as file:
        file.writelines(pieces)


def _fit_json(
    owner: str, data: DatasetSource, model_json: bytes, points: int, store: Store
) -> bytes:
    table = Admission(store, owner).table(data)
    fit = fit_of(FormulaModel.model_validate_json(model_json), table, points)
    return fit.model_dump_json().encode()
