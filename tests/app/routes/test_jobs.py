from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

from benchmarks.deployment import eventually
from tests import api
from tests.api import answer, refusal


def test_a_job_is_accepted_resolved_and_solved(http):
    response = http.post("/v1/jobs", json=api.tiny_spec(name="first"))
    job = answer(response, 202)
    assert response.headers["location"] == f"/v1/jobs/{job['id']}"
    assert job["spec"]["problem"]["lambda"] == 1e-3
    assert job["spec"]["stop"] == {
        "gradient_norm": 1e-6,
        "max_iterations": 10000,
        "max_seconds": 3600,
    }

    result = api.result(http, job["id"])
    matrix, labels = api.classification()
    peer = LogisticRegression(C=1 / (2e-3 * len(labels)), tol=1e-12, solver="newton-cholesky")
    peer.fit(matrix, labels)
    assert result["termination"] == "converged"
    assert result["coefficients"] == pytest.approx(peer.coef_[0], abs=1e-3)
    assert result["intercept"] == pytest.approx(peer.intercept_[0], abs=1e-3)

    job = api.get(http, job["id"])
    assert job["created_at"] <= job["started_at"] <= job["finished_at"]
    assert (job["attempts"], job["error"]) == (1, None)
    assert job["latest"]["iteration"] == result["iterations"]


def test_the_paper_preset_resolves_to_section_5_1_and_queues_nothing(http):
    spec = api.tiny_spec(name="only checked", solver={"preset": "paper", "tau": 2})
    resolved = answer(http.post("/v1/jobs?validate_only=true", json=spec))["solver"]
    paper = {"sigma0": 1, "sigma_min": 1, "eta1": 0.1, "eta2": 0.1, "gamma1": 1, "gamma2": 2}
    assert resolved.items() >= (paper | {"gamma3": 2, "beta": 0.5, "tau": 2}).items()
    assert answer(http.get("/v1/jobs?name=only checked"))["items"] == []


def test_the_resolved_spec_and_the_same_seed_give_the_same_run(http):
    first = api.ended(http, api.submit(http, api.slow_spec(50, seed=3)))
    again = api.solve(http, first["spec"])
    other = api.solve(http, api.slow_spec(50, seed=4))
    assert again["coefficients"] == api.result(http, first["id"])["coefficients"]
    assert again["coefficients"] != other["coefficients"]


def test_an_idempotency_key_makes_one_job_even_in_a_race(http):
    def post(spec):
        return http.post("/v1/jobs", json=spec, headers={"Idempotency-Key": "race"})

    with ThreadPoolExecutor(8) as pool:
        responses = list(pool.map(post, [api.tiny_spec(name="raced")] * 8))
    assert len({answer(response, 202)["id"] for response in responses}) == 1
    assert len(answer(http.get("/v1/jobs?name=raced"))["items"]) == 1
    assert refusal(post(api.tiny_spec(seed=1)))["field"] == "Idempotency-Key"


def test_listing_pages_and_filters(http):
    ids = [api.submit(http, api.tiny_spec(name=f"Pagé {number}")) for number in range(5)]
    for job_id in ids:
        api.ended(http, job_id)
    seen, query = [], {"name": "PAGÉ", "limit": 2, "status": "succeeded", "problem": "logistic"}
    for _ in range(3):
        page = answer(http.get("/v1/jobs", params=query))
        seen += [job["id"] for job in page["items"]]
        query["cursor"] = page["next_cursor"]
    assert (seen, query["cursor"]) == (ids[::-1], None)
    assert answer(http.get("/v1/jobs?name=pagé&status=failed"))["items"] == []


def test_cancel_keeps_the_best_point(http):
    with api.running(http) as job_id:
        assert api.get(http, job_id, wait=0.05)["status"] == "running"
        incumbent = api.get(http, job_id, "incumbent")
        refusal(http.get(f"/v1/jobs/{job_id}/result"), 409)
        refusal(http.delete(f"/v1/jobs/{job_id}"), 409)
    result, records = api.get(http, job_id, "result"), api.history(http, job_id)
    assert api.cancel(http, job_id)["status"] == result["termination"] == "cancelled"
    assert len(incumbent["coefficients"]) == 149
    assert result["objective"] <= incumbent["objective"] < records[0]["objective"]
    assert result["objective"] == pytest.approx(records[-1]["objective"], rel=1e-6)


def test_limits_are_named_truthfully(http):
    counted = api.solve(http, api.slow_spec(7))
    assert (counted["termination"], counted["iterations"]) == ("max_iterations", 7)
    stop = {"gradient_norm": 0, "max_iterations": 10**9, "max_seconds": 0.3}
    assert api.solve(http, api.slow_spec(stop=stop))["termination"] == "time_limit"
    assert (
        api.solve(http, api.tiny_spec(stop={"gradient_norm": 1e-300}))["termination"] == "stalled"
    )


@pytest.mark.parametrize("scale", ["none", "standard"])
def test_a_warm_start_begins_at_the_solution(http, scale):
    spec = api.tiny_spec(stop={"gradient_norm": 1e-9})
    spec["dataset"]["scale"] = scale
    job_id = api.submit(http, spec)
    cold = api.result(http, job_id)
    for start in ({"job": job_id}, {"x": [*cold["coefficients"], cold["intercept"]]}):
        warm = api.solve(http, spec | {"start": start, "stop": {}})
        assert warm["iterations"] == 0
        assert warm["objective"] == pytest.approx(cold["objective"], abs=1e-12)


def test_a_large_spec_comes_back_whole(http):
    start = np.linspace(0, 1, 2000).tolist()
    spec = api.slow_spec(0, start={"x": start})
    spec["dataset"]["generate"] |= {"rows": 5, "columns": 2000}
    job_id = api.submit(http, spec)
    assert api.result(http, job_id)["coefficients"] == start
    assert api.get(http, job_id)["spec"]["start"]["x"] == start


def test_delete_removes_the_record_and_the_files(http, service):
    job_id = api.submit(http, api.tiny_spec())
    api.ended(http, job_id)
    assert http.delete(f"/v1/jobs/{job_id}").status_code == 204
    for part in ("", "/result", "/progress", "/events"):
        refusal(http.get(f"/v1/jobs/{job_id}{part}"), 404)
    eventually(lambda: not (service.data_dir / "jobs" / job_id).exists())


def test_a_large_body_is_answered_like_a_small_one(http):
    spec = api.tiny_spec(dataset=api.inline(*api.classification(rows=4000)))
    request = {"json": spec, "headers": {"Idempotency-Key": "large"}}
    first, again = (http.post("/v1/jobs", **request) for _ in range(2))
    job_id = answer(first, 202)["id"]
    assert (first.headers["location"], again.json()["id"]) == (f"/v1/jobs/{job_id}", job_id)
    assert api.result(http, job_id)["termination"] == "converged"
    assert refusal(http.post("/v1/jobs", json=spec | {"seed": "x"}))["field"] == "seed"


def test_a_wrong_method_is_told_all_the_right_ones(http):
    response = http.put("/v1/jobs/any")
    refusal(response, 405)
    assert response.headers["allow"] == "GET, HEAD, DELETE"
