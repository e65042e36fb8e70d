"""A Celery message only says "look at the queue", so a lost or repeated one is harmless."""

import os
from typing import Any

from celery import Celery
from kombu import Queue
from kombu.transport import redis as kombu_redis
from kombu.utils.json import dumps

from jobs.records.connection import key, pool_options
from jobs.settings import Settings

TASK = "ibcn.drain_queue"
_QUEUE = "nudges"
NUDGES = key(_QUEUE)
_PUSH = "#!lua flags=allow-oom\nreturn redis.call('LPUSH', ARGV[1], ARGV[2])"


class _Channel(kombu_redis.Channel):  # type: ignore[misc]
    """kombu reads a URL in its own way, and by default trusts any certificate."""

    def _connparams(self, asynchronous: bool = False) -> dict[str, Any]:
        options = self.connection.client.transport_options["pool_options"]
        # kombu subclasses this, to hear of a lost connection.
        self.connection_class = options["connection_class"]
        watched = super()._connparams(asynchronous)["connection_class"]
        return {"db": 0, **options, "connection_class": watched}

    def _put(self, queue: str, message: dict[str, Any], **_: object) -> None:
        """Past `maxmemory` too, or accepted jobs would never start."""
        with self.conn_or_acquire() as client:
            client.eval(_PUSH, 0, key(queue), dumps(message))


class Transport(kombu_redis.Transport):  # type: ignore[misc]
    Channel = _Channel


def create_celery(settings: Settings, loader: type | None = None) -> Celery:
    # They are meant for another application, and Celery puts them above any setting.
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]
    celery = Celery("ibcn", loader=loader, set_as_current=False)
    celery.conf.update(
        broker_url="redis://see-pool-options.invalid",
        broker_transport=f"{__name__}:{Transport.__name__}",
        broker_transport_options={
            "pool_options": pool_options(settings),
            "global_keyprefix": key(""),
            "priority_steps": [0],
            "ack_emulation": False,
        },
        # A replica or a full Redis refuses commands, which passes.
        broker_channel_error_retry=True,
        task_default_queue=_QUEUE,
        task_queues=[Queue(_QUEUE, routing_key=_QUEUE, no_declare=True)],
        task_ignore_result=True,
        task_publish_retry=False,
        # Late acknowledgement would run long jobs twice and crash when Redis restarts.
        task_acks_late=False,
        # Without late acknowledgement this cancels nothing, and only spares the log a notice.
        worker_cancel_long_running_tasks_on_connection_loss=True,
        worker_disable_prefetch=True,
        worker_prefetch_multiplier=1,
        worker_enable_remote_control=False,
        # A child that is slower than this to start is killed, again and again.
        worker_proc_alive_timeout=120,
    )
    return celery
