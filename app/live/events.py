"""A job's life as server-sent events: `status`, every `progress` record once, any `path`, `end`."""

import time
from collections.abc import AsyncIterator
from contextlib import aclosing

from anyio import CapacityLimiter, to_thread
from fastapi.sse import KEEPALIVE_COMMENT, format_sse_event
from pydantic_core import to_json
from redis import RedisError

from app.live.changes import Changes
from app.views.jobs import job_view
from fitting.results import PathProgress
from jobs.errors import Damaged, NotFound, Unavailable
from jobs.history import to_dicts
from jobs.records.hashes import JobRecord
from jobs.store import Store

END_ID = 9_999_999_999_999_999
"""The id of `end`. It is no iteration's, as a viewer who has the last one may still lack `end`."""
_RECORDS_A_CHUNK = 1000
_KEEPALIVE_SECONDS = 10.0
# Streams share a few threads, so that hundreds of them cannot crowd out other requests. Those that
# may wait for storage have others, so that live ones go on.
_redis_threads, _storage_threads = CapacityLimiter(2), CapacityLimiter(4)


class EventStream:
    def __init__(self, store: Store, job: JobRecord, first: int) -> None:
        self._store = store
        self._job = job
        self._next = first
        self._status: str | None = None
        self._path_progress: PathProgress | None = None
        self._ended = False

    async def chunks(self, changes: Changes) -> AsyncIterator[bytes]:
        sent_at = time.monotonic()
        async with aclosing(changes.of(self._job.id)) as wakings:
            async for _ in wakings:
                behind = True
                while behind and not self._ended:
                    chunk, behind = await self._read()
                    if chunk or time.monotonic() - sent_at > _KEEPALIVE_SECONDS:
                        yield chunk or KEEPALIVE_COMMENT
                        sent_at = time.monotonic()
                if self._ended:
                    return

    async def _read(self) -> tuple[bytes, bool]:
        """The next events, and whether more are ready."""
        try:
            job = await to_thread.run_sync(
                self._store.jobs.get, self._job.owner, self._job.id, limiter=_redis_threads
            )
            is_news = job.has_ended or job.status != self._status
            in_storage = job.archived or (is_news and not job.spec)
            threads = _storage_threads if in_storage else _redis_threads
            return await to_thread.run_sync(self._events, job, is_news, limiter=threads)
        except (RedisError, Unavailable):
            return b"", False  # The stream outlasts the outage and goes on from here.
        except (NotFound, Damaged, FileNotFoundError):
            self._ended = True
            return b"", False

    def _events(self, job: JobRecord, is_news: bool) -> tuple[bytes, bool]:
        records = to_dicts(self._store.histories.read(job, self._next, _RECORDS_A_CHUNK))
        view = job_view(self._store, job).model_dump_json() if is_news else ""
        self._next += len(records)
        self._status = job.status
        behind = self._next < job.recorded
        events = [
            b"event: progress\nid: %d\ndata: %b\n\n" % (record["iteration"], to_json(record))
            for record in records
        ]
        if job.path and job.path_progress and job.path_progress != self._path_progress:
            self._path_progress = job.path_progress
            news = f'{{"path_progress":{job.path_progress.model_dump_json()},"path":{job.path}}}'
            events.append(format_sse_event(event="path", data_str=news))
        if job.has_ended and not behind:
            events.append(format_sse_event(event="status", data_str=view))
            events.append(format_sse_event(event="end", data_str=view, id=str(END_ID)))
            self._ended = True
        elif is_news and not job.has_ended:
            events.insert(0, format_sse_event(event="status", data_str=view))
        return b"".join(events), behind and bool(records)
