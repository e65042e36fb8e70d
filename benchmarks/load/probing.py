"""The latency of /healthz while another process makes a request."""

import statistics
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from multiprocessing import get_context
from typing import Any

import httpx
import psutil

from benchmarks.deployment import Deployment

_IDLE_PROBES = 1000
_PAUSE_SECONDS = 0.005
MIB = 2**20


@dataclass(frozen=True)
class Probed:
    size: int
    seconds: float
    peak_bytes: int
    latency: str


@contextmanager
def prober(deployment: Deployment) -> Iterator[Callable[..., Probed]]:
    """Yields a function of a method, a path and httpx's options."""
    http, api = deployment.http, psutil.Process(deployment.processes["api"].pid)

    def probed(method: str, path: str, **options: Any) -> Probed:
        busy: list[float] = []
        peak = 0
        answer = requester.submit(_receive, method, deployment.url + path, options)
        while not busy or not answer.done():
            busy.append(_probe(http))
            peak = max(peak, api.memory_info().rss)
        latency = (
            f"/healthz took {statistics.median(busy) / usual:.1f} times its idle {usual * 1e3:.2f} "
            f"ms in the median and {max(busy) / usual:.1f} at worst (target 20; at worst "
            f"{max(idle) / usual:.1f} when idle)"
        )
        return Probed(*answer.result(), peak, latency)

    # In this process, the request would hold up the probes.
    with ProcessPoolExecutor(1, get_context("spawn")) as requester:
        requester.submit(_receive, "GET", f"{deployment.url}/healthz", {}).result()
        idle = [_probe(http) for _ in range(_IDLE_PROBES)]
        usual = statistics.median(idle)
        yield probed


def _probe(http: httpx.Client) -> float:
    time.sleep(_PAUSE_SECONDS)
    began = time.perf_counter()
    http.get("/healthz").raise_for_status()
    return time.perf_counter() - began


def _receive(method: str, url: str, options: dict[str, Any]) -> tuple[int, float]:
    with httpx.Client(timeout=600) as http:
        began = time.perf_counter()
        with http.stream(method, url, **options) as response:
            size = sum(map(len, response.raise_for_status().iter_raw()))
        return size, time.perf_counter() - began
