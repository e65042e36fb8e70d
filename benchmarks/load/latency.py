"""A tiny job from submit to result, against an empty Celery task on the same Redis."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial

from celery import Celery

from benchmarks.deployment import Deployment
from benchmarks.load.steps import (
    classification,
    interleaved_medians,
    submit_to_result,
    upload_arrays,
)

_ROUNDS = 300


def _do_nothing() -> None:
    pass


def _celery(url: str) -> Celery:
    celery = Celery("empty", broker=url, backend=url)
    celery.task(name="empty")(_do_nothing)
    return celery


def measure(deployment: Deployment) -> Iterator[str]:
    http = deployment.http
    matrix, labels = classification(50, 4)
    datasets = {
        "stored": {"id": upload_arrays(http, matrix, labels)},
        "inline": {"inline": {"A": matrix.tolist(), "b": labels.tolist()}},
    }
    url = deployment.redis_url.replace("unix://", "redis+socket://")
    celery = _celery(url)
    worker = subprocess.Popen(
        [sys.executable, "-m", __name__, url], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    try:
        for name, dataset in datasets.items():
            spec = {"problem": {"type": "logistic"}, "dataset": dataset}
            empty, job = interleaved_medians(
                _ROUNDS,
                lambda: celery.send_task("empty").get(timeout=60),
                partial(submit_to_result, http, spec),
            )
            yield (
                f"{name} data {job * 1e3:.1f} ms, empty task {empty * 1e3:.1f} ms, "
                f"ratio {job / empty:.1f} (target 10)"
            )
    finally:
        worker.terminate()
        worker.wait()


if __name__ == "__main__":
    _celery(sys.argv[1]).worker_main(["worker", "--concurrency=1", "--without-mingle"])
