"""What the measures share."""

import tempfile
import time
from collections.abc import Callable
from statistics import median
from typing import Any

import httpx
import numpy as np

from fitting.tables import Floats


def interleaved(rounds: int, *actions: Callable[[], object]) -> list[list[float]]:
    """Each action's seconds in each round, after one round to warm up."""
    seconds: list[list[float]] = [[] for _ in actions]
    for _ in range(rounds + 1):
        for action, taken in zip(actions, seconds, strict=True):
            began = time.perf_counter()
            action()
            taken.append(time.perf_counter() - began)
    return [taken[1:] for taken in seconds]


def interleaved_medians(rounds: int, *actions: Callable[[], object]) -> list[float]:
    return [median(taken) for taken in interleaved(rounds, *actions)]


def submit_to_result(http: httpx.Client, spec: dict[str, Any]) -> dict[str, Any]:
    job_id = http.post("/v1/jobs", json=spec).raise_for_status().json()["id"]
    http.get(f"/v1/jobs/{job_id}?wait=100")
    return http.get(f"/v1/jobs/{job_id}/result").raise_for_status().json()


def upload_arrays(http: httpx.Client, matrix: Floats, targets: Floats) -> str:
    with tempfile.TemporaryFile() as file:
        np.savez(file, A=matrix, b=targets)
        file.seek(0)
        return http.post("/v1/datasets", content=file).raise_for_status().json()["id"]


def classification(rows: int, columns: int) -> tuple[Floats, Floats]:
    random = np.random.default_rng(0)
    matrix = random.normal(size=(rows, columns))
    return matrix, np.sign(matrix @ random.normal(size=columns) + 3 * random.normal(size=rows))
