import json
import resource
import sys

import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.deployment import eventually
from tests import api
from tests.api import answer, refusal


def samples(http):
    return {
        (sample.name, *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(http.get("/metrics").text)
        for sample in family.samples
    }


def test_metrics_count_jobs_and_requests(http):
    before = samples(http)
    api.solve(http, api.tiny_spec())
    after = samples(http)
    assert after["ibcn_jobs_total", "submitted"] == before["ibcn_jobs_total", "submitted"] + 1
    assert after["ibcn_jobs_total", "succeeded"] > before["ibcn_jobs_total", "succeeded"]
    assert after[("ibcn_worker_slots",)] == 2
    assert after["ibcn_http_request_seconds_count", "submit_job", "202"] >= 1


def test_logs_are_json_lines_with_the_job_id(http, service):
    job_id = api.submit(http, api.tiny_spec(name="two\nlines"))

    def logged(part):
        lines = [json.loads(line) for line in service.log(part).splitlines()]
        return [line["event"] for line in lines if line.get("job_id") == job_id]

    eventually(lambda: logged("worker") == ["job started", "job ended"])
    assert logged("api") == ["job submitted"]


def test_the_api_docs_load_nothing_from_outside(http):
    page = http.get("/docs").text
    assert "swagger" in page
    assert "https://" not in page


def test_retention_removes_ended_work_only(deploy):
    deployment = deploy(retention_days=1 / 86400)
    http = deployment.http
    with api.running(http) as long_job:
        api.submit(http, api.tiny_spec())
        answer(http.post("/v1/studies", json={"spec": api.tiny_spec()}), 202)
        eventually(lambda: len(answer(http.get("/v1/jobs"))["items"]) == 1)
        assert answer(http.get("/v1/studies"))["items"] == []
        assert api.get(http, long_job)["status"] == "running"
        eventually(lambda: {p.name for p in (deployment.data_dir / "jobs").iterdir()} == {long_job})


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can limit another process's files")
def test_a_full_disk_gives_a_clear_error_and_no_half_written_file(deploy):
    """A limit on file size fails writes as a full disk does, and needs no privilege."""
    deployment = deploy()
    http = deployment.http
    api.upload(http, b"a,y\n1,2\n3,4\n")

    def limit_files(size):
        for part in ("api", "worker"):
            parent = psutil.Process(deployment.processes[part].pid)
            for process in [parent, *parent.children(recursive=True)]:
                process.rlimit(resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    def files():
        return {path for path in deployment.data_dir.rglob("*") if path.is_file()}

    before = files()
    limit_files(100_000)
    too_big_to_receive, too_big_to_store = b"1,2\n" * 50_000, b"1,2\n" * 20_000
    for content in (too_big_to_receive, too_big_to_store):
        assert "disk is full" in refusal(http.post("/v1/datasets", content=content), 507)["detail"]
    spec = api.slow_spec(1, dataset={"generate": {"rows": 5, "columns": 20_000}})
    job = api.ended(http, api.submit(http, spec))
    assert job["status"] == "failed"
    assert "disk is full" in job["error"]
    eventually(lambda: {path.name for path in files() - before} == {"history.bin"})

    limit_files(resource.RLIM_INFINITY)
    assert api.upload(http, too_big_to_receive)["rows"] == 50_000
