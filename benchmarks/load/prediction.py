"""What a million-row prediction costs others: the latency of /healthz, and the API's memory."""

import io
from collections.abc import Iterator

import httpx
import numpy as np

from benchmarks.deployment import Deployment
from benchmarks.load.probing import MIB, prober

_FEW, _MANY = 100_000, 1_000_000
_COLUMNS = 10


def measure(deployment: Deployment) -> Iterator[str]:
    http = deployment.http
    with prober(deployment) as probed:
        for classes in (2, 20):
            job = _model(http, classes)
            datasets = [_upload(http, rows, classes) for rows in (_FEW, _MANY)]
            for route in ("predict", "predictions.csv"):
                few, many = (
                    probed("POST", f"/v1/jobs/{job}/{route}", json={"dataset": {"id": dataset}})
                    for dataset in datasets
                )
                yield (
                    f"{route}, {classes} classes, {_MANY:,} rows: {many.size / MIB:,.0f} MiB in "
                    f"{many.seconds:.1f} s; {many.latency}. The API's memory peaked at "
                    f"{few.peak_bytes / MIB:.0f} MiB for {_FEW:,} rows and "
                    f"{many.peak_bytes / MIB:.0f} MiB for these"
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
