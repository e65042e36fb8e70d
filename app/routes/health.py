import anyio
from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from app.routes.dependencies import CurrentStore, Owner
from fitting.schema import ResponseModel
from jobs.errors import Unavailable
from jobs.store import Store

router = APIRouter(tags=["operations"])

_STORAGE_SECONDS = 0.5
# An outage ties up the threads of other requests just when these are asked for.
_own_threads = anyio.CapacityLimiter(8)


class Liveness(ResponseModel):
    status: str = "ok"


class Readiness(Liveness):
    workers: int
    slots: int
    """How many jobs can run at once."""


@router.get("/healthz")
async def liveness() -> Liveness:
    return Liveness()


@router.get("/readyz")
async def readiness(store: CurrentStore) -> Readiness:
    """200 when a job could run. Else 503 with the cause; `field` names `storage` or `workers`."""
    return await anyio.to_thread.run_sync(_readiness, store, limiter=_own_threads)


def _readiness(store: Store) -> Readiness:
    store.connection.run("check")
    if fault := store.storage.fault(_STORAGE_SECONDS):
        raise Unavailable(fault.detail, field="storage")
    workers = store.workers.alive()
    if not workers:
        raise Unavailable("No worker is running. Jobs wait until one starts.", field="workers")
    return Readiness(workers=len(workers), slots=sum(worker.slots for worker in workers))


@router.get("/metrics", response_class=PlainTextResponse)
async def metrics(request: Request, _: Owner) -> Response:
    """Totals for the whole service, for Prometheus."""
    registry = request.app.state.metrics
    text = await anyio.to_thread.run_sync(generate_latest, registry, limiter=_own_threads)
    return Response(text, media_type=CONTENT_TYPE_LATEST)
