from collections import Counter
from collections.abc import AsyncIterator, Iterator
from typing import Annotated

from fastapi import APIRouter, Depends, Header, Query, Response
from fastapi.responses import StreamingResponse
from fastapi.sse import EventSourceResponse
from pydantic_core import to_json

from app.http.heavy import HeavyRoute, leave_to_child_if
from app.live.events import END_ID, EventStream
from app.routes.dependencies import CurrentChanges, CurrentStore, Owner, OwnJob
from app.views.downloads import CsvResponse, attachment
from fitting.models import csv_text
from fitting.schema import ResponseModel
from jobs import history
from jobs.errors import TooMany
from jobs.records.hashes import Status

router = APIRouter(prefix="/v1/jobs/{id}", tags=["progress"], route_class=HeavyRoute)

_MOST_RECORDS = 100_000
_RECORDS_A_READ = 10_000
_LAST_ITERATION = 2**53
_open_streams: Counter[str] = Counter()

After = Annotated[
    int, Query(ge=-1, le=_LAST_ITERATION, description="Leave out iterations up to this one.")
]


class ProgressPage(ResponseModel):
    items: list[history.Progress]
    status: Status
    more: bool
    """Whether later records are there already."""


async def _stream_slot(store: CurrentStore, owner: Owner) -> AsyncIterator[None]:
    if _open_streams[owner] >= store.settings.max_streams:
        raise TooMany(
            f"At most {store.settings.max_streams} streams may be open (IBCN_MAX_STREAMS). "
            "Close one, or poll /progress."
        )
    _open_streams[owner] += 1
    try:
        yield
    finally:
        _open_streams[owner] -= 1


@router.get("/progress", response_model=ProgressPage)
def get_progress(
    job: OwnJob,
    store: CurrentStore,
    after: After = -1,
    limit: Annotated[int, Query(ge=1, le=_MOST_RECORDS)] = _MOST_RECORDS,
    points: Annotated[
        int | None,
        Query(ge=2, le=_MOST_RECORDS, description="Thin all the records to this many."),
    ] = None,
) -> Response:
    leave_to_child_if(min(points or limit, job.recorded - after) > _RECORDS_A_READ)
    if points:
        records = store.histories.thinned(job, points, after + 1)
    else:
        records = store.histories.read(job, after + 1, limit)
    page = {
        "items": history.to_dicts(records),
        "status": job.status,
        "more": not points and after + 1 + len(records) < job.recorded,
    }
    return Response(to_json(page), media_type="application/json")


@router.get("/progress.csv", response_class=CsvResponse)
def download_progress(job: OwnJob, store: CurrentStore) -> Response:
    def rows() -> Iterator[list[object]]:
        for first in range(0, job.recorded, _RECORDS_A_READ):
            for record in history.to_dicts(store.histories.read(job, first, _RECORDS_A_READ)):
                yield list(record.values())

    return CsvResponse(csv_text(history.FIELDS, rows()), headers=attachment(job, "progress.csv"))


@router.get(
    "/events",
    response_class=StreamingResponse,
    responses={
        200: {"content": {EventSourceResponse.media_type: {}}},
        204: {"description": "`Last-Event-ID` is that of `end`, so nothing more will come."},
    },
    dependencies=[Depends(_stream_slot)],
)
async def stream_events(
    job: OwnJob,
    store: CurrentStore,
    changes: CurrentChanges,
    after: After = -1,
    last_event_id: Annotated[int | None, Header(ge=-1, le=END_ID)] = None,
) -> Response:
    """`progress` carries one record and its iteration as id; `status` and `end` carry the job.

    With lambda auto, `path` carries the job's `path_progress` and `path` whenever they change.
    """
    if last_event_id == END_ID and job.has_ended:
        # This is what stops a browser's EventSource. A cache must not keep it for other viewers.
        return Response(status_code=204, headers={"Cache-Control": "no-store"})
    stream = EventStream(store, job, (after if last_event_id is None else last_event_id) + 1)
    headers = {"Cache-Control": "no-cache", "X-Accel-Buffering": "no"}
    return EventSourceResponse(stream.chunks(changes), headers=headers)
