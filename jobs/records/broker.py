"""A Celery message only says "look at the queue", so a lost or repeated one is harmless."""

from celery import Celery

from jobs.records.connection import TIMEOUT_SECONDS, key, redis_url
from jobs.settings import Settings

TASK = "ibcn.drain_queue"
NUDGES = key("nudges")


def create_celery(settings: Settings, loader: type | None = None) -> Celery:
    url = redis_url(settings)
    if url.startswith("unix://"):
        url = "redis+socket://" + url.removeprefix("unix://").replace("db=", "virtual_host=")
    celery = Celery("ibcn", broker=url, loader=loader, set_as_current=False)
    celery.conf.update(
        task_default_queue=NUDGES,
        task_ignore_result=True,
        task_publish_retry=False,
        # Late acknowledgement would run long jobs twice and crash when Redis restarts.
        task_acks_late=False,
        worker_disable_prefetch=True,
        worker_prefetch_multiplier=1,
        worker_enable_remote_control=False,
        # A child that is slower than this to start is killed, again and again.
        worker_proc_alive_timeout=120,
        broker_transport_options={
            "socket_timeout": TIMEOUT_SECONDS,
            "socket_connect_timeout": TIMEOUT_SECONDS,
            "priority_steps": [0],
        },
    )
    return celery
