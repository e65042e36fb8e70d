"""What is wrong with Redis, in words for the operator and for a 503."""

import ssl
from contextlib import suppress

import redis
import structlog
from redis import exceptions

from jobs.errors import StartupError
from jobs.logs import warn_seldom
from jobs.records.connection import Connection

_RIGHTS = "~ibcn:* &ibcn:* +@all -@dangerous"
_CAUSES: dict[type[BaseException], str] = {
    exceptions.AuthenticationError: "Redis refuses the user or password in IBCN_REDIS_URL.",
    exceptions.NoPermissionError: f"The Redis user lacks a right ({{}}). Give it `{_RIGHTS}`.",
    exceptions.ReadOnlyError: "Redis is a read-only replica. IBCN needs the primary.",
    exceptions.OutOfMemoryError: (
        "Redis has reached its maxmemory. Delete jobs that have ended, or raise that limit."
    ),
    exceptions.BusyLoadingError: "Redis is loading its data.",
    exceptions.TimeoutError: "Redis is away: it does not answer in time.",
    exceptions.ConnectionError: "Redis is away: the connection failed.",
}
_PASSING_REFUSALS = ("BUSY ", "MISCONF", "NOREPLICAS", "MASTERDOWN", "UNBLOCKED")

log = structlog.get_logger()


def explain(error: BaseException) -> str:
    """Holds no address, since anyone may read /readyz."""
    if isinstance(refusal := error.__context__, ssl.SSLCertVerificationError):
        return f"Redis's TLS certificate is not trusted: {refusal.verify_message.split(',')[0]}."
    for kind, cause in _CAUSES.items():
        if isinstance(error, kind):
            return cause.format(error)
    return f"Redis refused a command: {error}"


def note_outage(error: BaseException) -> str:
    """Log the cause, and return it."""
    warn_seldom("Redis cannot be used", reason=explain(error), error=str(error))
    return explain(error)


def may_pass(error: redis.RedisError) -> bool:
    """Whether the same command may work later."""
    known = (*_CAUSES, exceptions.MasterDownError)
    return isinstance(error, known) or str(error).startswith(_PASSING_REFUSALS)


def check_at_start(connection: Connection) -> None:
    """Refuse what waiting will not mend, and warn of what could lose jobs."""
    try:
        announces = connection.run("check")
    except redis.RedisError as error:
        if "unexpected symbol" in str(error):
            raise StartupError("IBCN needs Redis 7 or later, or Valkey.") from error
        refusals = (exceptions.AuthenticationError, exceptions.NoPermissionError)
        is_untrusted = isinstance(error.__context__, ssl.SSLCertVerificationError)
        if is_untrusted or isinstance(error, refusals) or not may_pass(error):
            raise StartupError(explain(error)) from error
        note_outage(error)
        return
    if not announces:
        log.warning("Without the Redis channels `&ibcn:*`, progress is polled and comes later.")
    with suppress(redis.RedisError):  # Few users may run INFO.
        server = connection.redis.info()
        if server.get("maxmemory") and server.get("maxmemory_policy") != "noeviction":
            log.warning("Redis may evict jobs. Set its maxmemory-policy to noeviction.")
        if not server.get("aof_enabled", True):
            log.warning("Redis will lose jobs if it crashes. Set its appendonly to yes.")
