"""`lambda: "auto"` through the API."""

from tests import api
from tests.api import answer, refusal


def test_a_path_grows_in_the_job_and_its_stream_until_it_is_cancelled(http):
    job_id = api.submit(http, api.path_spec(1000, folds=20))
    stream = api.events(http, job_id)
    first, second = (next(data for name, _, data in stream if name == "path") for _ in range(2))
    done = first["path_progress"]["done"]
    assert first["path_progress"] == {"stage": "path", "done": done, "total": 1000}
    assert second["path"]["score"][: len(first["path"]["score"])] == first["path"]["score"]
    assert len(api.get(http, job_id)["path"]["lambda"]) > done
    (listed,) = answer(http.get("/v1/jobs", params={"name": job_id}))["items"]
    assert (listed["path"], listed["path_progress"]["total"]) == (None, 1000)

    job, result = api.cancel(http, job_id), api.get(http, job_id, "result")
    stream.close()
    assert (job["status"], job["path"]) == ("cancelled", None)
    assert job["outcome"]["lambda"] == result["lambda"] == result["path"]["best"]
    values = len(result["path"]["lambda"])
    assert f"after {values} of 1000 values" in result["message"]
    assert api.iterations(api.history(http, job_id)) == list(range(values))
    assert api.get(http, job_id, "incumbent")["coefficients"] == result["coefficients"]


def test_a_study_varies_the_mix_and_each_job_finds_its_lambda(http):
    spec = api.path_spec(4)
    spec["problem"] |= {"penalty": "elastic_net", "l1_ratio": 0.3}
    grid = {"problem.penalty": ["l2", "elastic_net"], "problem.lambda": ["auto", 1e3]}
    study = answer(http.post("/v1/studies", json={"spec": spec, "grid": grid, "folds": 2}), 202)
    study = answer(http.get(f"/v1/studies/{study['id']}?wait=100"))
    assert study["status"] == "succeeded"
    assert study["best"]["settings"]["problem.lambda"] == "auto"
    refit = api.result(http, study["best"]["job"])
    assert refit["lambda"] in refit["path"]["lambda"]


def test_more_folds_than_rows_are_refused(http):
    made = {"generate": {"kind": "sparse_recovery", "rows": 40, "columns": 9}}
    spec = api.path_spec(5, folds=100) | {"dataset": made}
    problem = refusal(http.post("/v1/jobs", json=spec))
    assert problem["field"] == "problem.path.folds"
    assert "too few for 100 folds" in problem["detail"]
