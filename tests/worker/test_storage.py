"""Storage that is slow, forbidden or missing."""

import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from benchmarks.deployment import Deployment, environment_with, eventually
from tests import api
from tests.api import answer, refusal
from tests.served import IBCN

FORBIDDEN = "403 Forbidden", "AccessDenied"


@pytest.fixture(scope="module")
def shared(tmp_path_factory, s3):
    settings = {"storage_url": f"{s3.url}/faults", "workers": 1, "checkpoint_seconds": 0.2}
    with Deployment(tmp_path_factory.mktemp("storage"), **settings) as deployment:
        yield deployment


@pytest.fixture
def http(shared):
    shared.wait_until_ready()
    return shared.http


def not_ready(http):
    def problem():
        response = http.get("/readyz")
        return None if response.is_success else refusal(response, 503)

    return eventually(problem)


def test_the_solver_cancel_and_health_do_not_wait_for_storage(http, s3):
    wide = {"generate": {"rows": 10, "columns": 1000}}
    large_spec = api.slow_spec(dataset=wide, start={"x": [0.123456789] * 1000})
    job_id, waiting = api.submit(http, api.slow_spec()), api.submit(http, large_spec)
    checkpoint = eventually(
        lambda: http.get(f"/v1/jobs/{job_id}/incumbent").json().get("iteration")
    )
    with ThreadPoolExecutor(80) as pool, s3.stalled():
        submits = [pool.submit(http.post, "/v1/jobs", json=api.tiny_spec()) for _ in range(80)]
        problem = not_ready(http)
        assert (problem["field"], "Storage" in problem["detail"]) == ("storage", True)
        api.under_way(http, job_id, api.get(http, job_id)["latest"]["iteration"] + 5000)
        assert answer(http.post(f"/v1/jobs/{waiting}/cancel"))["status"] == "cancelled"
        job = api.cancel(http, job_id)
        assert job["status"] == "cancelled"
        assert job["latest"]["iteration"] == job["outcome"]["iterations"] >= checkpoint
        assert {submit.result().status_code for submit in submits} == {503}
    assert api.get(http, job_id, "result")["iterations"] == job["outcome"]["iterations"]


@pytest.mark.parametrize(
    ("fault", "words"),
    [(FORBIDDEN, "denies access"), (("404 Not Found", "NoSuchBucket"), "does not exist")],
    ids=["forbidden", "no bucket"],
)
def test_a_lasting_fault_is_named_and_fails_no_job(shared, http, s3, fault, words):
    done = api.ended(http, api.submit(http, api.slow_spec(1)))["id"]
    with s3.refusing(*fault):
        jobs = [api.submit(http, api.slow_spec(1)) for _ in range(2)]
        assert words in eventually(lambda: api.get(http, jobs[0])["held_up"])
        assert words in not_ready(http)["detail"]
        assert words in refusal(http.get(f"/v1/jobs/{done}/result"), 503)["detail"]
        assert words in refusal(http.post("/v1/datasets", content=b"x,y\n1,2"), 503)["detail"]
        assert [api.get(http, job_id)["attempts"] for job_id in jobs] == [1, 0]
    for job_id in jobs:
        job = api.ended(http, job_id)
        assert (job["status"], job["held_up"]) == ("succeeded", None)
    assert words in shared.log("worker")


def test_a_job_whose_own_files_are_forbidden_fails_and_blocks_no_other(http, s3):
    blocker = api.under_way(http, api.submit(http, api.slow_spec()))["id"]
    bad, good = (api.submit(http, api.slow_spec(1, priority=level)) for level in (1, 0))
    with s3.refusing(*FORBIDDEN, paths_with=bad):
        api.cancel(http, blocker)
        failed, succeeded = api.ended(http, bad), api.ended(http, good)
    assert (failed["status"], succeeded["status"]) == ("failed", "succeeded")
    assert "denies access (AccessDenied)" in failed["error"]
    assert succeeded["finished_at"] < failed["finished_at"]


def test_a_missing_bucket_is_named_at_the_start(shared, tmp_path):
    settings = {"redis_url": shared.redis_url, "storage_url": "s3://absent", "data_dir": tmp_path}
    ran = subprocess.run(
        [*IBCN, "worker"], env=environment_with(**settings), capture_output=True, timeout=60
    )
    assert ran.returncode == 1
    assert b"Error: The storage's bucket or folder does not exist" in ran.stderr


def test_a_folder_that_is_lost_is_not_taken_for_an_empty_one(deploy, tmp_path):
    mount = tmp_path / "mount"
    deployment = deploy(storage_url=mount, workers=1)
    http = deployment.http
    spec = api.tiny_spec(dataset={"id": api.upload(http, b"x,y\n1,0\n2,1\n3,0\n4,1\n")["id"]})
    with deployment.frozen("worker"):
        job_id = api.submit(http, spec)
        mount.rename(tmp_path / "away")
        mount.mkdir()
    assert "does not exist" in eventually(lambda: api.get(http, job_id)["held_up"])
    assert "does not exist" in not_ready(http)["detail"]
    refusal(http.post("/v1/jobs", json=spec), 503)
    (tmp_path / "away").replace(mount)
    assert api.result(http, job_id)["termination"] == "converged"
