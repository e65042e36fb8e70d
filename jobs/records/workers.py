"""Which workers are alive."""

from pydantic import BaseModel

from jobs.records.connection import Connection, key

_PRESENCE_SECONDS = 5


class Presence(BaseModel):
    name: str
    slots: int
    memory_bytes: int


class Workers:
    def __init__(self, connection: Connection) -> None:
        self._redis = connection.redis

    def announce(self, worker: Presence) -> None:
        now, _ = self._redis.time()
        pipeline = self._redis.pipeline()
        pipeline.zadd(key("workers"), {worker.model_dump_json(): now + _PRESENCE_SECONDS})
        pipeline.zremrangebyscore(key("workers"), "-inf", now).execute()

    def withdraw(self, worker: Presence) -> None:
        self._redis.zrem(key("workers"), worker.model_dump_json())

    def alive(self) -> list[Presence]:
        pipeline = self._redis.pipeline(transaction=False)
        (now, _), entries = pipeline.time().zrange(key("workers"), 0, -1, withscores=True).execute()
        return [Presence.model_validate_json(entry) for entry, until in entries if until > now]
