"""Prometheus metrics. Job figures come from Redis, so they cover every worker."""

import time
from collections.abc import Iterator
from contextlib import suppress

from prometheus_client import CollectorRegistry, Histogram, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from redis import RedisError
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from jobs.records.connection import key
from jobs.store import Store

_EVENTS = ("submitted", "requeued", "succeeded", "failed", "cancelled")


def create_registry(store: Store) -> CollectorRegistry:
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    registry.register(_JobCollector(store))
    return registry


class _JobCollector(Collector):
    def __init__(self, store: Store) -> None:
        self._store = store

    def collect(self) -> Iterator[Metric]:
        figures, is_up = [], False
        with suppress(RedisError):
            figures = list(self._figures())
            self._store.connection.run("check")
            is_up = True
        yield GaugeMetricFamily("ibcn_redis_up", "Whether Redis takes new jobs.", is_up)
        yield from figures

    def _figures(self) -> Iterator[Metric]:
        connection = self._store.connection
        counts = connection.fields("counters")
        events = CounterMetricFamily("ibcn_jobs", "What has happened to jobs.", labels=["event"])
        for event in _EVENTS:
            events.add_metric([event], float(counts.get(event, 0)))
        yield events
        for name, meaning, *indexes in (
            ("ibcn_jobs_queued", "Jobs waiting for a worker.", "queue", "put-off"),
            ("ibcn_jobs_running", "Jobs under a lease.", "leases"),
        ):
            count = sum(connection.redis.zcard(key(index)) for index in indexes)
            yield GaugeMetricFamily(name, meaning, count)
        workers = self._store.workers.alive()
        yield GaugeMetricFamily("ibcn_workers", "Live workers.", len(workers))
        slots = sum(worker.slots for worker in workers)
        yield GaugeMetricFamily("ibcn_worker_slots", "Jobs that can run at once.", slots)


class RequestTimer:
    def __init__(self, app: ASGIApp, registry: CollectorRegistry) -> None:
        self._app = app
        self._seconds = Histogram(
            "ibcn_http_request_seconds",
            "Time to the first byte of an answer.",
            ["operation", "status"],
            registry=registry,
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        began = time.perf_counter()

        async def timed_send(message: Message) -> None:
            if message["type"] == "http.response.start":
                # The route's name and not the path, which holds ids and users' text.
                operation = getattr(scope.get("route"), "name", None) or "other"
                elapsed = time.perf_counter() - began
                self._seconds.labels(operation, message["status"]).observe(elapsed)
            await send(message)

        await self._app(scope, receive, timed_send)
