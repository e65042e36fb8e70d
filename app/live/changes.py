"""Wakes waiting requests when a job or study changes, over one Redis subscription.

A message is only a hint to read the record again, so a lost one costs a delay and nothing else.
"""

import asyncio
import math
import time
from collections import defaultdict
from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing, suppress
from typing import TypeVar

import redis.asyncio
from redis import RedisError
from starlette.concurrency import run_in_threadpool

from jobs.records.connection import key, redis_url
from jobs.records.hashes import JobRecord, StudyRecord
from jobs.settings import Settings

_RECHECK_SECONDS = 3.0
_RECONNECT_SECONDS = 0.5

Work = TypeVar("Work", JobRecord, StudyRecord)


class Changes:
    def __init__(self, settings: Settings) -> None:
        self._url = redis_url(settings)
        self._watchers: defaultdict[str, set[asyncio.Event]] = defaultdict(set)
        self._closed = False

    async def listen(self) -> None:
        while True:
            with suppress(RedisError, OSError):
                await self._relay()
            await asyncio.sleep(_RECONNECT_SECONDS)

    def close(self) -> None:
        """End every wait, so that open streams do not hold up a shutdown."""
        self._closed = True
        self._wake_all()

    async def of(self, record_id: str, seconds: float = math.inf) -> AsyncGenerator[None]:
        """Yield at once, then whenever the record may have changed, for at most `seconds`."""
        deadline = time.monotonic() + seconds
        changed = asyncio.Event()
        self._watchers[record_id].add(changed)
        try:
            yield
            while not self._closed and (left := deadline - time.monotonic()) > 0:
                with suppress(TimeoutError):
                    await asyncio.wait_for(changed.wait(), min(left, _RECHECK_SECONDS))
                changed.clear()
                yield
        finally:
            self._watchers[record_id].discard(changed)
            if not self._watchers[record_id]:
                del self._watchers[record_id]

    async def until_ended(self, record_id: str, read: Callable[[], Work], seconds: float) -> Work:
        async with aclosing(self.of(record_id, seconds)) as changes:
            async for _ in changes:
                record = await run_in_threadpool(read)
                if record.has_ended:
                    break
        return record

    async def _relay(self) -> None:
        client = redis.asyncio.Redis.from_url(self._url, health_check_interval=10)
        async with client, client.pubsub(ignore_subscribe_messages=True) as subscription:
            await subscription.subscribe(key("changed"))
            self._wake_all()
            while True:
                if message := await subscription.get_message(timeout=_RECHECK_SECONDS):
                    for watcher in self._watchers.get(message["data"].decode(), ()):
                        watcher.set()

    def _wake_all(self) -> None:
        for watchers in self._watchers.values():
            for watcher in watchers:
                watcher.set()
