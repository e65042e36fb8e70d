import gzip

import pytest

from benchmarks.deployment import Deployment, eventually
from tests import api
from tests.api import answer, refusal

LIMITS = {
    "max_upload_bytes": 2000,
    "max_decompressed_bytes": 5000,
    "max_columns": 10,
    "max_inline_bytes": 10_000,
    "max_nesting": 6,
    "max_queued_jobs": 2,
    "max_streams": 1,
    "max_job_memory_bytes": 2**30,
}


@pytest.fixture(scope="module")
def http(tmp_path_factory):
    """No worker, so jobs stay queued."""
    with Deployment(tmp_path_factory.mktemp("limits"), ("api",), **LIMITS) as deployment:
        yield deployment.http


def test_upload_size_with_and_without_a_declared_length(http):
    for content in (b"1,2\n" * 600, iter([b"1,2\n"] * 600)):
        assert "2,000" in refusal(http.post("/v1/datasets", content=content), 413)["detail"]


def test_decompressed_size(http):
    refusal(http.post("/v1/datasets", content=gzip.compress(b"1,2\n" * 2000)), 413)


def test_columns(http):
    response = http.post("/v1/datasets", content=b"1 1:1\n-1 3000000000:1\n")
    assert response.status_code in (413, 422)
    assert "10" in response.json()["detail"]
    wide = api.tiny_spec(dataset=api.inline(*api.classification(rows=6, columns=11)))
    assert "10" in refusal(http.post("/v1/jobs", json=wide), 413)["detail"]


def test_inline_size(http):
    spec = api.tiny_spec(dataset=api.inline(*api.classification(rows=500)))
    assert "IBCN_MAX_INLINE_BYTES" in refusal(http.post("/v1/jobs", json=spec), 413)["detail"]


def test_nesting(http):
    assert "6 levels" in refusal(http.post("/v1/jobs", content="[" * 7 + "]" * 7))["detail"]


def test_memory(http):
    spec = api.slow_spec(dataset={"generate": {"rows": 10**8, "columns": 10}})
    assert "has 1.0 GiB" in refusal(http.post("/v1/jobs", json=spec))["detail"]


def test_queued_jobs(http):
    jobs = [api.submit(http, api.tiny_spec()) for _ in range(2)]
    for path, body in (("jobs", api.tiny_spec()), ("studies", {"spec": api.tiny_spec()})):
        response = http.post(f"/v1/{path}", json=body)
        refusal(response, 429)
        assert int(response.headers["retry-after"]) > 0
    for job_id in jobs:
        assert api.cancel(http, job_id)["status"] == "cancelled"
        refusal(http.get(f"/v1/jobs/{job_id}/result"), 409)
    api.cancel(http, api.submit(http, api.tiny_spec()))


def test_open_streams(http):
    job_id = api.submit(http, api.tiny_spec())
    stream = api.events(http, job_id)
    assert next(stream)[2]["status"] == "queued"
    refusal(http.get(f"/v1/jobs/{job_id}/events"), 429)
    stream.close()

    def opens():
        with http.stream("GET", f"/v1/jobs/{job_id}/events") as response:
            return response.is_success

    eventually(opens)
    api.cancel(http, job_id)


def test_readiness_needs_a_worker(http):
    answer(http.get("/healthz"))
    assert refusal(http.get("/readyz"), 503)["field"] == "workers"
