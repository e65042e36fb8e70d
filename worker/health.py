"""A container's health check: is a worker on this host sending its heartbeat?"""

import socket

from redis import RedisError

from jobs.records.connection import Connection
from jobs.records.workers import Workers
from jobs.settings import Settings


def is_alive_here(settings: Settings) -> bool:
    try:
        workers = Workers(Connection(settings)).alive()
    except RedisError:
        return False
    return any(worker.name.endswith(f"@{socket.gethostname()}") for worker in workers)
