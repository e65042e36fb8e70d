"""What routes ask for by annotation."""

import hashlib
import json
from typing import Annotated

from fastapi import Depends, Header, Path, Request
from fastapi.security import HTTPBearer

from app.live.changes import Changes
from jobs.records.hashes import JobRecord, StudyRecord
from jobs.records.queue import Idempotency
from jobs.store import Store

# The access guard checks the key. This only tells OpenAPI that there may be one.
_bearer = HTTPBearer(auto_error=False, description="Needed when the server has IBCN_API_KEYS.")


async def _store(request: Request) -> Store:
    return request.app.state.store


async def _changes(request: Request) -> Changes:
    return request.app.state.changes


async def _owner(request: Request, _: Annotated[object, Depends(_bearer)]) -> str:
    return request.state.owner


CurrentStore = Annotated[Store, Depends(_store)]
CurrentChanges = Annotated[Changes, Depends(_changes)]
Owner = Annotated[str, Depends(_owner)]
Id = Annotated[str, Path(alias="id")]


def _job(store: CurrentStore, owner: Owner, job_id: Id) -> JobRecord:
    return store.jobs.get(owner, job_id)


def _study(store: CurrentStore, owner: Owner, study_id: Id) -> StudyRecord:
    return store.studies.get(owner, study_id)


async def _idempotency(
    request: Request,
    owner: Owner,
    idempotency_key: Annotated[
        str | None,
        Header(max_length=255, description="A repeat with this key answers with the first one."),
    ] = None,
) -> Idempotency | None:
    if not idempotency_key:
        return None
    document = json.dumps(await request.json(), sort_keys=True)
    return Idempotency(_digest(f"{owner}:{request.url.path}:{idempotency_key}"), _digest(document))


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


OwnJob = Annotated[JobRecord, Depends(_job)]
OwnStudy = Annotated[StudyRecord, Depends(_study)]
IdempotencyKey = Annotated[Idempotency | None, Depends(_idempotency)]
