"""What one user's large request costs the others: a study of 5,000 jobs, and inline data."""

import json
import time
from collections.abc import Iterator

import numpy as np
import redis

from benchmarks.deployment import Deployment, slow_spec
from benchmarks.load.probing import MIB, prober
from benchmarks.load.steps import classification, submit_to_result

_JOBS = 5000
_LAMBDAS = np.geomspace(1e-12, 1e-9, _JOBS).tolist()
_STUDIES = {
    "repeats": {"spec": slow_spec(2000), "repeats": _JOBS},
    "settings": {"spec": slow_spec(2000), "grid": {"problem.lambda": _LAMBDAS}},
}


def measure_study(deployment: Deployment) -> Iterator[str]:
    http = deployment.http
    with prober(deployment) as probed, redis.Redis.from_url(deployment.redis_url) as server:
        server.config_set("slowlog-log-slower-than", 1000)
        for kind, request in _STUDIES.items():
            answer = probed("POST", "/v1/studies", json=request)
            yield f"{_JOBS:,} {kind}, submit: {answer.seconds:.1f} s; {answer.latency}"
            path = "/v1/studies/" + http.get("/v1/studies?limit=1").json()["items"][0]["id"]
            began = time.perf_counter()
            submit_to_result(http, slow_spec(1))
            yield f"a tiny job behind it ended after {time.perf_counter() - began:.1f} s"
            answer = probed("GET", path)
            yield f"read: {answer.seconds:.1f} s; {answer.latency}"
            cancel, end = probed("POST", f"{path}/cancel"), probed("GET", f"{path}?wait=60")
            assert http.get(path).json()["status"] == "cancelled"
            seconds = cancel.seconds + end.seconds
            yield f"cancel: ended after {seconds:.1f} s (target 5); {cancel.latency}"
            answer = probed("DELETE", path)
            yield f"delete: {answer.seconds:.1f} s; {answer.latency}"
        longest = max((entry["duration"] for entry in server.slowlog_get(128)), default=1000)
        yield f"Redis's longest command took {longest / 1e3:.0f} ms"


def measure_inline(deployment: Deployment) -> Iterator[str]:
    matrix, labels = classification(70_000, 20)
    dataset = {"inline": {"A": matrix.tolist(), "b": labels.tolist()}}
    body = json.dumps({"problem": {"type": "logistic"}, "dataset": dataset}).encode()
    with prober(deployment) as probed:
        answer = probed("POST", "/v1/jobs", content=body, headers={"Idempotency-Key": "large"})
    yield (
        f"{len(body) / MIB:.0f} MiB of JSON: {answer.seconds:.1f} s, the API's memory peaked at "
        f"{answer.peak_bytes / MIB:.0f} MiB; {answer.latency}"
    )
