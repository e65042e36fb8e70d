from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from app.routes.dependencies import CurrentStore, Owner
from fitting.schema import ResponseModel
from jobs.errors import Unavailable

router = APIRouter(tags=["operations"])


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
def readiness(store: CurrentStore) -> Readiness:
    """200 when Redis and a worker are there; else 503, with `field` naming a missing worker."""
    workers = store.workers.alive()
    if not workers:
        raise Unavailable("No worker is running. Jobs wait until one starts.", field="workers")
    return Readiness(workers=len(workers), slots=sum(worker.slots for worker in workers))


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(request: Request, _: Owner) -> Response:
    """Totals for the whole service, for Prometheus."""
    return Response(generate_latest(request.app.state.metrics), media_type=CONTENT_TYPE_LATEST)
