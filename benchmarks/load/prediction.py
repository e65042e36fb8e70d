"""What a million-row prediction costs others: the latency of /healthz, and the API's memory."""

import io
import statistics
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import httpx
import numpy as np
import psutil

from benchmarks.deployment import Deployment

_ROWS = (100_000, 1_000_000)
_COLUMNS = 10
_IDLE_PROBES = 1000
_PAUSE_SECONDS = 0.005
_MIB = 2**20


def measure(deployment: Deployment) -> Iterator[str]:
    http, api = deployment.http, psutil.Process(deployment.processes["api"].pid)
    # Another process reads the answer, so that it does not hold up the probes in this one.
    with ProcessPoolExecutor(1, get_context("spawn")) as reader:
        reader.submit(_receive, f"{deployment.url}/healthz", None).result()
        for classes in (2, 20):
            job = _model(http, classes)
            datasets = {rows: _upload(http, rows, classes) for rows in _ROWS}
            idle = [_probe(http) for _ in range(_IDLE_PROBES)]
            for route in ("predict", "predictions.csv"):
                peaks = []
                for dataset in datasets.values():
                    began, busy, peak = time.perf_counter(), [], 0
                    url = f"{deployment.url}/v1/jobs/{job}/{route}"
                    answer = reader.submit(_receive, url, {"dataset": {"id": dataset}})
                    while not answer.done():
                        busy.append(_probe(http))
                        peak = max(peak, api.memory_info().rss)
                    peaks.append(peak / _MIB)
                usual = statistics.median(idle)
                yield (
                    f"{route}, {classes} classes, {_ROWS[1]:,} rows: {answer.result() / _MIB:,.0f} "
                    f"MiB in {time.perf_counter() - began:.1f} s. /healthz took {usual * 1e3:.2f} "
                    f"ms idle (at worst {max(idle) / usual:.1f} times that); meanwhile "
                    f"{statistics.median(busy) / usual:.1f} times that in the median and "
                    f"{max(busy) / usual:.1f} at worst (target 20). The API's memory peaked at "
                    f"{peaks[0]:.0f} MiB for {_ROWS[0]:,} rows and {peaks[1]:.0f} MiB for these"
                )


def _upload(http: httpx.Client, rows: int, classes: int) -> str:
    random = np.random.default_rng(rows)
    matrix = random.normal(size=(rows, _COLUMNS))
    labels = np.argsort(np.argsort(matrix[:, 0] + random.normal(size=rows))) * classes // rows
    file = io.BytesIO()
    np.savez(file, A=matrix, b=labels)
    return http.post("/v1/datasets", content=file.getvalue()).raise_for_status().json()["id"]


def _model(http: httpx.Client, classes: int) -> str:
    problem = {"type": "logistic" if classes == 2 else "multinomial"}
    spec = {"problem": problem, "dataset": {"id": _upload(http, 2000, classes)}}
    job = http.post("/v1/jobs", json=spec).raise_for_status().json()["id"]
    http.get(f"/v1/jobs/{job}", params={"wait": 100}).raise_for_status()
    return job


def _probe(http: httpx.Client) -> float:
    time.sleep(_PAUSE_SECONDS)
    began = time.perf_counter()
    http.get("/healthz").raise_for_status()
    return time.perf_counter() - began


def _receive(url: str, body: object) -> int:
    with httpx.stream("POST" if body else "GET", url, json=body, timeout=600) as response:
        return sum(map(len, response.raise_for_status().iter_raw()))
