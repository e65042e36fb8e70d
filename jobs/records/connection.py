"""The connection to Redis, its key names and its scripts."""

import json
import time
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from importlib import resources
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.connection import parse_url
from redis.retry import Retry

from jobs.errors import StartupError, Unconfirmed
from jobs.settings import MIB, Settings

FORMAT_VERSION = 2
_TIMEOUT_SECONDS = 2.0
_CONFIRM_SECONDS = 10.0
_RETRY_SECONDS = 0.2
_EXAMINED_A_SCRIPT, _SCRIPTS_A_PAGE = 2000, 10
_PAGE_BYTES = 4 * MIB
_SHARED_PARTS = ("rights", "prelude", "turns", "lifecycle")
# A script's flags make Redis refuse it whole. Past `maxmemory` only new work is refused, so that
# accepted work can end, leave for storage or be deleted.
_FLAGS = {
    **dict.fromkeys(["add_dataset", "check", "submit"], ""),
    **dict.fromkeys(["page", "read_jobs"], "no-writes"),
}

Fields = dict[str, str]


@dataclass(frozen=True)
class PageRequest:
    limit: int
    cursor: str | None = None
    equal: Fields = field(default_factory=dict)
    search: str | None = None


def key(*parts: str) -> str:
    return ":".join(("ibcn", *parts))


def pool_options(settings: Settings) -> dict[str, Any]:
    """The URL as redis-py reads it, for every connection of ours and of Celery's."""
    if not settings.redis_url:
        raise StartupError("Set IBCN_REDIS_URL, or run `ibcn serve`, which brings its own Redis.")
    try:
        options = {
            "connection_class": redis.Connection,
            "socket_timeout": _TIMEOUT_SECONDS,
            "socket_connect_timeout": _TIMEOUT_SECONDS,
            "max_connections": 1000,
            **parse_url(settings.redis_url),  # type: ignore[no-untyped-call]
            # Callers know what is safe to repeat, and in which shape they want replies.
            "retry": Retry(NoBackoff(), 0),
            "decode_responses": False,
        }
        options.pop("legacy_responses", None)
        redis.ConnectionPool(**options).make_connection()
    except (ValueError, TypeError, redis.RedisError) as error:
        # A password that holds / or # is taken for a port, and would be quoted.
        cause = "its port is not a number" if str(error).startswith("Port") else error
        raise StartupError(f"IBCN_REDIS_URL cannot be used: {cause}") from None
    return options


class Connection:
    def __init__(self, settings: Settings) -> None:
        pool = redis.ConnectionPool(**pool_options(settings))
        self.redis: Any = redis.Redis(connection_pool=pool)
        self._script = cache(lambda name: self.redis.register_script(_source(name)))

    def run(self, script: str, payload: bytes = b"", /, **arguments: Any) -> Any:
        try:
            return self._script(script)(args=[json.dumps(without_nulls(arguments)), payload])
        except redis.ReadOnlyError:
            # After a failover the address may lead to the new primary; open connections do not.
            self.redis.connection_pool.disconnect(inuse_connections=False)
            raise

    def commit(self, script: str, /, **arguments: Any) -> Any:
        """Run a script that is safe to repeat. After a RedisError it has had no effect."""
        self.redis.ping()
        with suppress(redis.ConnectionError, redis.TimeoutError):
            return self.run(script, **arguments)
        # It may have run, or wait in the socket of a frozen Redis.
        give_up_at = time.monotonic() + _CONFIRM_SECONDS
        while time.monotonic() < give_up_at:
            with suppress(redis.RedisError):
                return self.run(script, **arguments)
            time.sleep(_RETRY_SECONDS)
        raise Unconfirmed(
            "Redis went away before it confirmed the request, which may have taken effect. "
            "A submit is safe to repeat if it had an Idempotency-Key, and so is any other request."
        )

    def fields(self, *parts: str) -> Fields:
        return decoded(self.redis.hgetall(key(*parts)))

    def page(self, kind: str, index: str, request: PageRequest) -> tuple[list[Fields], str | None]:
        """Records from the newest, and the cursor to go on from."""
        found: list[Fields] = []
        cursor = request.cursor
        for _ in range(_SCRIPTS_A_PAGE):
            rest = vars(request) | {"cursor": cursor, "limit": request.limit - len(found)}
            bounds = {"max_examined": _EXAMINED_A_SCRIPT, "max_bytes": _PAGE_BYTES}
            reached, records, is_full = self.run("page", kind=kind, index=index, **rest | bounds)
            found += map(decoded, records)
            cursor = reached.decode() or None
            if is_full:
                break
        return found, cursor


def decoded(reply: dict[bytes, bytes] | list[bytes]) -> Fields:
    pairs = reply.items() if isinstance(reply, dict) else zip(reply[::2], reply[1::2], strict=True)
    return {name.decode(): value.decode() for name, value in pairs}


def without_nulls(value: Any) -> Any:
    """Lua's JSON null is a true value, while a missing key is nil."""
    if isinstance(value, dict):
        return {name: without_nulls(item) for name, item in value.items() if item is not None}
    return value


def _source(script: str) -> str:
    folder = resources.files(__package__) / "lua"
    files = [
        *(folder / "shared" / f"{part}.lua" for part in _SHARED_PARTS),
        folder / f"{script}.lua",
    ]
    flags = _FLAGS.get(script, "allow-oom")
    return "\n".join([f"#!lua flags={flags}", *(file.read_text("utf-8") for file in files)])
