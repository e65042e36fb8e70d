from collections.abc import Callable
from typing import Annotated

import anyio
from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import contextmanager_in_threadpool
from pydantic import Field
from starlette.concurrency import run_in_threadpool

from app.routes.dependencies import CurrentStore, Id, Owner
from app.uploads.ingest import ingest
from app.uploads.receiving import receive_upload
from app.views.common import Page, PageQuery
from app.views.datasets import Dataset, dataset_view
from fitting.readers import ReadOptions
from fitting.tables.training import Training
from jobs.store import Store

router = APIRouter(prefix="/v1/datasets", tags=["datasets"])

_reading_slots = anyio.CapacityLimiter(4)
_BINARY = {"type": "string", "format": "binary"}
UPLOAD_BODY = {
    "required": True,
    "content": {
        "multipart/form-data": {
            "schema": {
                "type": "object",
                "required": ["file"],
                "properties": {"file": _BINARY, "labels": _BINARY},
            }
        },
        "application/octet-stream": {"schema": _BINARY},
    },
}


class UploadQuery(ReadOptions):
    filename: str | None = Field(
        default=None, max_length=255, description="A name to show. The format is told by content."
    )


@router.post("", status_code=201, openapi_extra={"requestBody": UPLOAD_BODY})
async def upload_dataset(
    request: Request,
    response: Response,
    query: Annotated[UploadQuery, Query()],
    store: CurrentStore,
    owner: Owner,
) -> Dataset:
    """Upload a file, as the raw body or as a form, and see what was understood."""
    return await store_upload(request, response, query, store, owner)


async def store_upload(
    request: Request,
    response: Response,
    query: UploadQuery,
    store: Store,
    owner: str,
    find_training: Callable[[], Training] | None = None,
) -> Dataset:
    await run_in_threadpool(store.connection.run, "check")  # Fail before the upload, not after it.
    options = ReadOptions.model_validate(query.model_dump(exclude={"filename"}, exclude_unset=True))
    async with contextmanager_in_threadpool(store.files.scratch.folder()) as scratch:
        upload = await receive_upload(request, scratch, store.settings.max_upload_bytes)
        draft = await anyio.to_thread.run_sync(
            ingest, upload, options, store.settings, scratch, find_training, limiter=_reading_slots
        )
        filename = query.filename or upload.filename
        record = await run_in_threadpool(store.datasets.add, owner, draft, filename, listed=True)
    response.headers["Location"] = f"{router.prefix}/{record.id}"
    return dataset_view(record)


@router.get("")
def list_datasets(
    query: Annotated[PageQuery, Query()], store: CurrentStore, owner: Owner
) -> Page[Dataset]:
    records, cursor = store.datasets.page(owner, query.request())
    return Page(items=[dataset_view(record) for record in records], next_cursor=cursor)


@router.get("/{id}")
def get_dataset(dataset_id: Id, store: CurrentStore, owner: Owner) -> Dataset:
    return dataset_view(store.datasets.get(owner, dataset_id))


@router.delete("/{id}", status_code=204)
def delete_dataset(dataset_id: Id, store: CurrentStore, owner: Owner) -> None:
    """Refused with 409 while a queued or running job needs it. Results and models stay."""
    store.datasets.delete(store.datasets.get(owner, dataset_id))
