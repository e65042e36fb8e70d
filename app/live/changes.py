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

from redis import RedisError
from starlette.concurrency import run_in_threadpool

from jobs.background import in_background
from jobs.records.connection import Connection, key
from jobs.records.hashes import JobRecord, StudyRecord

_RECHECK_SECONDS = 3.0
_RECONNECT_SECONDS = 0.5

Work = TypeVar("Work", JobRecord, StudyRecord)


class Changes:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._watchers: defaultdict[str, set[asyncio.Event]] = defaultdict(set)
        self._closed = False

    def listen(self) -> None:
        in_background(self._keep_relaying, asyncio.get_running_loop())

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

    def _keep_relaying(self, loop: asyncio.AbstractEventLoop) -> None:
        while not self._closed:
            with suppress(RedisError):
                self._relay(loop)
            # With no subscription, this has every watcher poll.
            loop.call_soon_threadsafe(self._wake_all)
            time.sleep(_RECONNECT_SECONDS)

    def _relay(self, loop: asyncio.AbstractEventLoop) -> None:
        with self._connection.redis.pubsub() as subscription:
            subscription.subscribe(key("changed"))
            while not self._closed:
                message = subscription.get_message(timeout=_RECHECK_SECONDS)
                if not message:
                    subscription.ping()  # A connection that has died in silence would stay so.
                elif message["type"] == "subscribe":
                    loop.call_soon_threadsafe(self._wake_all)
                elif message["type"] == "message" and message["data"].decode() in self._watchers:
                    loop.call_soon_threadsafe(self._wake, message["data"].decode())

    def _wake(self, record_id: str) -> None:
        for watcher in self._watchers.get(record_id, ()):
            watcher.set()

    def _wake_all(self) -> None:
        for record_id in self._watchers:
            self._wake(record_id)
