"""The connection to Redis, its key names and its scripts."""

import json
from dataclasses import dataclass, field
from functools import cache
from importlib import resources
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from jobs.errors import StartupError
from jobs.settings import Settings

FORMAT_VERSION = 1
TIMEOUT_SECONDS = 2.0
_MOST_EXAMINED = 20_000

Fields = dict[str, str]


@dataclass(frozen=True)
class PageRequest:
    limit: int
    cursor: str | None = None
    equal: Fields = field(default_factory=dict)
    search: str | None = None


def key(*parts: str) -> str:
    return ":".join(("ibcn", *parts))


def redis_url(settings: Settings) -> str:
    if not settings.redis_url:
        raise StartupError("Set IBCN_REDIS_URL, or run `ibcn serve`, which brings its own Redis.")
    return settings.redis_url


class Connection:
    def __init__(self, settings: Settings) -> None:
        # No retries here: the API answers 503 at once, and a worker knows what is safe to repeat.
        self.redis: Any = redis.Redis.from_url(
            redis_url(settings),
            socket_timeout=TIMEOUT_SECONDS,
            socket_connect_timeout=TIMEOUT_SECONDS,
            retry=Retry(NoBackoff(), 0),
            max_connections=1000,
        )
        self._script = cache(lambda name: self.redis.register_script(_source(name)))

    def run(self, script: str, payload: bytes = b"", /, **arguments: Any) -> Any:
        return self._script(script)(args=[json.dumps(_without_nulls(arguments)), payload])

    def fields(self, *parts: str) -> Fields:
        return decoded(self.redis.hgetall(key(*parts)))

    def page(self, kind: str, index: str, request: PageRequest) -> tuple[list[Fields], str | None]:
        """Records from the newest, and the cursor to go on from."""
        cursor, records = self.run(
            "page", kind=kind, index=index, max_examined=_MOST_EXAMINED, **vars(request)
        )
        return [decoded(record) for record in records], cursor.decode() or None


def decoded(reply: dict[bytes, bytes] | list[bytes]) -> Fields:
    pairs = reply.items() if isinstance(reply, dict) else zip(reply[::2], reply[1::2], strict=True)
    return {name.decode(): value.decode() for name, value in pairs}


def _without_nulls(value: Any) -> Any:
    """Lua's JSON null is a true value, while a missing key is nil."""
    if isinstance(value, dict):
        return {name: _without_nulls(item) for name, item in value.items() if item is not None}
    if isinstance(value, list):
        return [_without_nulls(item) for item in value]
    return value


def _source(script: str) -> str:
    folder = resources.files(__package__) / "lua"
    parts = ("prelude", "lifecycle", script)
    return "\n".join((folder / f"{part}.lua").read_text("utf-8") for part in parts)
