"""Listing with 100,000 jobs in the store, against a second service that holds 1,000."""

from collections.abc import Iterator
from functools import partial

from benchmarks.deployment import Deployment, slow_spec
from benchmarks.load.steps import interleaved_medians

_BATCH = 1000
_QUERIES = ("", "?status=queued", "?status=failed", "?cursor=500")


def measure(deployment: Deployment) -> Iterator[str]:
    deployment.kill("worker")
    with Deployment(deployment.folder / "few", ("api",)) as few:
        _fill(few, 1000)
        _fill(deployment, 100_000)
        for query in _QUERIES:
            gets = (partial(each.http.get, f"/v1/jobs{query}") for each in (few, deployment))
            small, large = interleaved_medians(300, *gets)
            yield (
                f"/v1/jobs{query} {small * 1e3:.2f} ms at 1,000 and {large * 1e3:.2f} ms at "
                f"100,000, ratio {large / small:.2f} (target 1)"
            )


def _fill(deployment: Deployment, jobs: int) -> None:
    for _ in range(jobs // _BATCH):
        study = {"spec": slow_spec(), "repeats": _BATCH}
        deployment.http.post("/v1/studies", json=study).raise_for_status()
