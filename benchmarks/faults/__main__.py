"""Do random faults to the service while jobs run, then check that each job ended exactly once."""

import argparse
import random
import sys
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import httpx
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.deployment import Deployment, eventually, slow_spec
from benchmarks.faults.injection import KILLS, LEASE_SECONDS, OTHERS, WORKERS, Injector
from benchmarks.object_store import ObjectStore

_WRONGS = (
    "lost",
    "queued twice",
    "ended twice",
    "failed without three deaths",
    "gaps or repeats in the history",
    "other numbers than undisturbed",
)
_KINDS_OF_JOB = 5
_UNFINISHED_JOBS = 8
_PATIENCE_SECONDS = 900


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.faults", description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--others", type=int, default=10, help="stalls and damage, of each kind")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--iterations", type=int, default=6000, help="the length of each job")
    arguments = parser.parse_args()
    settings = {"workers": 1, "lease_seconds": LEASE_SECONDS, "checkpoint_seconds": 0.2}
    with (
        tempfile.TemporaryDirectory() as folder,
        ObjectStore() as storage,
        Deployment(Path(folder), ("api", *WORKERS), storage_url=storage.url, **settings) as service,
    ):
        figures = _run(service, storage, arguments)
    for name, value in figures.items():
        print(f"{name:<45}{value}")
    sys.exit(any(figures[name] for name in _WRONGS))


def _run(service: Deployment, storage: ObjectStore, arguments: Any) -> dict[str, Any]:
    http = service.http
    specs = [slow_spec(arguments.iterations, seed=seed) for seed in range(_KINDS_OF_JOB)]
    calm = [_submit(http, spec, f"calm-{spec['seed']}") for spec in specs]
    expected = [_fingerprint(http, _ended(http, job_id)) for job_id in calm]

    chance, is_over = random.Random(arguments.seed), threading.Event()
    faults = [*chance.choices(KILLS, k=arguments.kills), *OTHERS * arguments.others]
    chance.shuffle(faults)
    injector, while_busy = Injector(service, storage, chance), 0
    with ThreadPoolExecutor(1) as pool:
        submitting = pool.submit(_keep_submitting, http, specs, is_over)
        try:
            for number, fault in enumerate(faults, 1):
                print(f"{number} of {len(faults)}: {fault}", file=sys.stderr)
                while_busy += _unfinished(http) > 0
                time.sleep(chance.uniform(0.5, 3))
                injector.inject(fault)
        finally:
            is_over.set()

    jobs = [_ended(http, job_id) for job_id in submitting.result()]
    succeeded = {number: job for number, job in enumerate(jobs) if job["status"] == "succeeded"}
    whole = list(range(arguments.iterations + 1))
    counts, logs = _job_counters(http), "".join(map(service.log, WORKERS))
    return {
        "jobs": len(jobs),
        "faults": dict(Counter(faults)),
        "faults while jobs were unfinished": while_busy,
        "statuses": dict(Counter(job["status"] for job in jobs)),
        "jobs that took more than one attempt": sum(job["attempts"] > 1 for job in jobs),
        "damaged checkpoints that were met": logs.count("going back to an earlier state"),
        "lost": sum(job["finished_at"] is None for job in jobs),
        "queued twice": counts["submitted"] - len(jobs) - len(calm),
        "ended twice": counts["succeeded"] + counts["failed"] - counts["submitted"],
        "failed without three deaths": [
            job["error"] for job in jobs if job["status"] == "failed" and "died" not in job["error"]
        ],
        "gaps or repeats in the history": sum(
            [record["iteration"] for record in _history(http, job)] != whole
            for job in succeeded.values()
        ),
        "other numbers than undisturbed": sum(
            _fingerprint(http, job) != expected[number % len(specs)]
            for number, job in succeeded.items()
        ),
    }


def _keep_submitting(
    http: httpx.Client, specs: list[dict[str, Any]], is_over: threading.Event
) -> list[str]:
    """All along, so that submissions meet faults too."""
    job_ids: list[str] = []
    while not is_over.wait(0.2):
        if _unfinished(http) < _UNFINISHED_JOBS:
            job_ids.append(_submit(http, specs[len(job_ids) % len(specs)], f"job-{len(job_ids)}"))
    return job_ids


def _unfinished(http: httpx.Client) -> int:
    counts = eventually(lambda: _job_counters(http), _PATIENCE_SECONDS)
    return counts["submitted"] - counts["succeeded"] - counts["failed"]


def _submit(http: httpx.Client, spec: dict[str, Any], key: str) -> str:
    def attempt() -> str | None:
        return http.post("/v1/jobs", json=spec, headers={"Idempotency-Key": key}).json().get("id")

    return eventually(attempt, _PATIENCE_SECONDS)


def _ended(http: httpx.Client, job_id: str) -> dict[str, Any]:
    def attempt() -> dict[str, Any] | None:
        response = http.get(f"/v1/jobs/{job_id}?wait=60")
        if response.status_code == httpx.codes.NOT_FOUND:
            return {"status": "missing", "attempts": 0, "finished_at": None}
        return response.json() if response.json().get("finished_at") else None

    return eventually(attempt, _PATIENCE_SECONDS)


def _history(http: httpx.Client, job: dict[str, Any]) -> list[dict[str, Any]]:
    return http.get(f"/v1/jobs/{job['id']}/progress").json()["items"]


def _fingerprint(http: httpx.Client, job: dict[str, Any]) -> int:
    coefficients = http.get(f"/v1/jobs/{job['id']}/result").json()["coefficients"]
    return hash((*coefficients, *(record["objective"] for record in _history(http, job))))


def _job_counters(http: httpx.Client) -> dict[str, int]:
    return {
        sample.labels["event"]: int(sample.value)
        for family in text_string_to_metric_families(http.get("/metrics").text)
        for sample in family.samples
        if sample.name == "ibcn_jobs_total"
    }


if __name__ == "__main__":
    main()
