"""Kill random parts of the service while jobs run, then check that each job ended exactly once."""

import argparse
import random
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import httpx
import psutil
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.deployment import Deployment, eventually, slow_spec

_WORKERS = ("worker-1", "worker-2")
_TARGETS = ("child", "worker", "api", "redis", "everything")
_FAULTS = (
    "lost",
    "ended twice",
    "gaps or repeats in the history",
    "other numbers than undisturbed",
)
_KINDS_OF_JOB = 5
_PATIENCE_SECONDS = 900


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=200)
    parser.add_argument("--kills", type=int, default=30)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--iterations", type=int, default=3000, help="the length of each job")
    arguments = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as folder,
        Deployment(Path(folder), ("api", *_WORKERS), workers=1) as deployment,
    ):
        figures = _run(deployment, arguments)
    for name, value in figures.items():
        print(f"{name:<45}{value}")
    sys.exit(any(figures[name] for name in _FAULTS))


def _run(deployment: Deployment, arguments: argparse.Namespace) -> dict[str, Any]:
    http = deployment.http
    specs = [slow_spec(arguments.iterations, seed=seed) for seed in range(_KINDS_OF_JOB)]
    calm = [_submit(http, spec, f"calm-{spec['seed']}") for spec in specs]
    expected = [_fingerprint(http, _ended(http, job_id)) for job_id in calm]

    def submit(number: int) -> str:
        time.sleep(0.3)  # Spread out, so that submissions meet kills too.
        return _submit(http, specs[number % len(specs)], f"job-{number}")

    with ThreadPoolExecutor(1) as pool:
        submissions = pool.map(submit, range(arguments.jobs))
        kills = _kill_at_random(deployment, random.Random(arguments.seed), arguments.kills)
        job_ids = list(submissions)
    jobs = [_ended(http, job_id) for job_id in job_ids]
    succeeded = {number: job for number, job in enumerate(jobs) if job["status"] == "succeeded"}
    whole = list(range(arguments.iterations + 1))
    counts = _job_counters(http)
    return {
        "jobs": len(jobs),
        "kills": dict(Counter(target for target, _ in kills)),
        "kills while jobs were unfinished": sum(busy for _, busy in kills),
        "statuses": dict(Counter(job["status"] for job in jobs)),
        "jobs that took more than one attempt": sum(job["attempts"] > 1 for job in jobs),
        "lost": sum(job["finished_at"] is None for job in jobs),
        "ended twice": counts["succeeded"] + counts["failed"] - len(jobs) - len(calm),
        "gaps or repeats in the history": sum(
            [record["iteration"] for record in _history(http, job)] != whole
            for job in succeeded.values()
        ),
        "other numbers than undisturbed": sum(
            _fingerprint(http, job) != expected[number % len(specs)]
            for number, job in succeeded.items()
        ),
    }


def _kill_at_random(
    deployment: Deployment, chance: random.Random, kills: int
) -> list[tuple[str, bool]]:
    """Each kill's target, and whether any job was unfinished at the time."""
    done = []
    for _ in range(kills):
        time.sleep(chance.uniform(1, 5))
        target, worker = chance.choice(_TARGETS), chance.choice(_WORKERS)
        counts = eventually(lambda: _job_counters(deployment.http))
        done.append((target, counts["submitted"] > counts["succeeded"] + counts["failed"]))
        if target == "child":
            for child in eventually(partial(deployment.children, worker)):
                with suppress(psutil.NoSuchProcess):
                    child.kill()
            continue
        names = {"worker": [worker], "everything": list(deployment.processes)}.get(target, [target])
        for name in names:
            deployment.kill(name)
        for name in names:
            deployment.start(name)
    return done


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
