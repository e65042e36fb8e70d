"""The faults, each done to real processes."""

import random
import time
from contextlib import suppress
from functools import partial

import fsspec
import psutil

from benchmarks.deployment import Deployment, eventually
from benchmarks.object_store import ObjectStore

WORKERS = ("worker-1", "worker-2")
LEASE_SECONDS = 4
KILLS = ("child", "worker", "api", "redis", "everything")
OTHERS = ("Redis stall", "storage stall", "damaged checkpoint")


class Injector:
    def __init__(self, deployment: Deployment, storage: ObjectStore, chance: random.Random) -> None:
        self._deployment = deployment
        self._storage = storage
        self._chance = chance

    def inject(self, fault: str) -> None:
        deployment, worker = self._deployment, self._chance.choice(WORKERS)
        if fault.endswith("stall"):
            stall = deployment.frozen("redis") if "Redis" in fault else self._storage.stalled()
            with stall:
                time.sleep(self._chance.uniform(0.5, 3) * LEASE_SECONDS)
        elif fault == "damaged checkpoint":
            self._damage_checkpoints()
        elif fault == "child":
            self._kill_children(worker)
        else:
            every = list(deployment.processes)
            names = {"worker": [worker], "everything": every}.get(fault, [fault])
            for name in names:
                deployment.kill(name)
            for name in names:
                deployment.start(name)

    def _kill_children(self, worker: str) -> None:
        for child in eventually(partial(self._deployment.children, worker)):
            with suppress(psutil.NoSuchProcess):
                child.kill()

    def _damage_checkpoints(self) -> None:
        """Cut short the newest file of each unfinished job, and make the jobs resume."""
        deployment, files = self._deployment, fsspec.filesystem("s3", use_listings_cache=False)
        eventually(lambda: all(map(deployment.children, WORKERS)) and self._has_checkpoint())
        with deployment.frozen(*WORKERS):
            time.sleep(0.2)  # For reports on their way: a job that one ends has a result.
            for job_id in self._running():
                found = files.glob(f"{self._storage.url}/jobs/{job_id}/*.zip", detail=True)
                for name in sorted(found, key=lambda name: found[name]["LastModified"])[-1:]:
                    files.pipe_file(name, files.cat_file(name)[:-30])
            for worker in WORKERS:
                self._kill_children(worker)

    def _running(self) -> list[str]:
        page = eventually(lambda: self._deployment.http.get("/v1/jobs?status=running").json())
        return [job["id"] for job in page.get("items", [])]

    def _has_checkpoint(self) -> bool:
        http = self._deployment.http
        return any(http.get(f"/v1/jobs/{job}/incumbent").is_success for job in self._running())
