"""What a release stored opens whole today. The archives are never rewritten."""

from pathlib import Path

import pytest

from tests import api
from tests.released.archive import restore_archive


def assert_contains(now, then, where):
    """Later releases may add fields."""
    if isinstance(then, dict):
        for name, value in then.items():
            assert_contains(now[name], value, f"{where} {name}")
    elif isinstance(then, list):
        for new, old in zip(now, then, strict=True):
            assert_contains(new, old, where)
    else:
        assert now == (pytest.approx(then) if isinstance(then, float) else then), where


@pytest.mark.parametrize(
    "archive", sorted(Path(__file__).parent.glob("*.zip")), ids=lambda p: p.stem
)
def test_a_released_store_reads_the_same_and_its_jobs_go_on(archive, deploy):
    deployment = deploy("api")
    http = deployment.http
    for path, then in restore_archive(archive, deployment).items():
        assert_contains(api.answer(http.get(path)), then, path)

    jobs = api.answer(http.get("/v1/jobs"))["items"]
    assert {job["status"] for job in jobs} == {"succeeded", "queued"}
    deployment.start("worker")
    for job in jobs:
        if job["status"] == "queued":
            stored = api.history(http, job["id"])
            api.under_way(http, job["id"], len(stored))
            api.cancel(http, job["id"])
            assert api.history(http, job["id"])[: len(stored)] == stored
    for job in jobs:
        if job["status"] == "succeeded":
            again = api.solve(http, job["spec"] | {"start": {"job": job["id"]}})
            assert again["objective"] == pytest.approx(job["outcome"]["objective"], abs=1e-9)
