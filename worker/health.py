"""A container's health check: is a worker on this host sending its heartbeat?"""

import socket

from redis import RedisError

from jobs.settings import Settings
from jobs.store.connection import Connection
from jobs.store.workers import Workers


def is_alive_here(settings: Settings) -> bool:
    try:
        workers = Workers(Connection(settings)).alive()
    except RedisError:
        return False
    return any(worker.name.endswith(f"@{socket.gethostname()}") for worker in workers)
