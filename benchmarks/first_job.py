"""What compiling costs a user: `python -m benchmarks.first_job`.

Starts the service with an empty cache of kernels, and then with the cache that this left. Each
time it submits a small l1 job as soon as the service is ready, and the same job again afterwards.
"""

import os
import statistics
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import scipy.sparse

from benchmarks.deployment import Deployment
from ibcn import Client, Dataset

MOST_SECONDS = 2.0
_LATER_JOBS = 5
_CACHE_PLACES = ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "TMPDIR")


@dataclass(frozen=True)
class Cost:
    seconds: float
    processor_seconds: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s ({self.processor_seconds:.2f} s of the worker's processor)"


def main() -> None:
    random = np.random.default_rng(0)
    matrix = random.normal(size=(200, 100)) * (random.random((200, 100)) < 0.05)
    labels = np.sign(matrix[:, :10].sum(axis=1) + random.normal(scale=0.1, size=200))
    starts = [
        ("empty cache, dense", matrix),
        ("filled cache, dense", matrix),
        ("filled cache, sparse", scipy.sparse.csr_array(matrix)),
    ]
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(dict.fromkeys(_CACHE_PLACES, folder))
        waits = [
            _first_wait(name, Path(folder, str(at)), data, labels)
            for at, (name, data) in enumerate(starts)
        ]
    if max(waits) > MOST_SECONDS:
        sys.exit(f"A first job took more than {MOST_SECONDS:g} s.")


def _first_wait(name: str, folder: Path, data: Any, labels: Any) -> float:
    began = time.perf_counter()
    # One slot, so that the later jobs meet the process that the first one met.
    with Deployment(folder, workers=1) as deployment, Client(deployment.url) as client:
        worker = psutil.Process(deployment.processes["worker"].pid)
        start = Cost(time.perf_counter() - began, _processor_seconds(worker))
        (child,) = worker.children()
        memory = child.memory_info().rss
        dataset = client.upload(data, labels)
        first, *later = (_job(client, dataset, worker) for _ in range(1 + _LATER_JOBS))
        added = child.memory_info().rss - memory
    print(name)
    print(f"  ready after  {start}")
    print(f"  first job    {first}, and {added / 2**20:.0f} MiB")
    print(f"  a later job  {statistics.median(job.seconds for job in later):.2f} s", flush=True)
    return first.seconds


def _job(client: Client, dataset: Dataset, worker: psutil.Process) -> Cost:
    used, began = _processor_seconds(worker), time.perf_counter()
    result = client.solve(dataset, problem="logistic", penalty="l1", lambda_=0.002)
    cost = Cost(time.perf_counter() - began, _processor_seconds(worker) - used)
    assert result.converged
    return cost


def _processor_seconds(worker: psutil.Process) -> float:
    """With that of its children, the ended ones too."""
    return sum(sum(each.cpu_times()[:4]) for each in (worker, *worker.children()))


if __name__ == "__main__":
    main()
