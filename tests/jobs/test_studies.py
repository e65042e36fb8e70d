import json

import numpy as np
import pytest
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from benchmarks.deployment import eventually
from tests import api
from tests.api import answer, refusal


def start(http, **study):
    return answer(http.post("/v1/studies", json=study), 202)["id"]


def ended(http, study_id):
    return answer(http.get(f"/v1/studies/{study_id}?wait=100"))


def test_a_grid_with_repeats_gives_a_table_and_mean_curves(http):
    grid = {"solver.block_size": [1, 10], "solver.method": ["ibcn", "bcd1"]}
    study = ended(http, start(http, spec=api.slow_spec(20, seed=5), grid=grid, repeats=2))
    assert study["status"] == "succeeded"
    assert (len(study["jobs"]), study["progress"]["finished"]) == (8, 8)
    assert len(answer(http.get("/v1/jobs", params={"study": study["id"]}))["items"]) == 8

    row = study["summary"][2]
    assert row["settings"] == {"solver.block_size": 10, "solver.method": "ibcn"}
    assert [api.get(http, job_id)["spec"]["seed"] for job_id in row["jobs"]] == [5, 6]
    objectives = {
        job_id: [record["objective"] for record in api.history(http, job_id)]
        for job_id in study["jobs"]
    }
    mean = np.mean([objectives[job_id] for job_id in row["jobs"]], axis=0)
    assert row["objective"] == pytest.approx(mean[-1])
    curve = answer(http.get(f"/v1/studies/{study['id']}/curves"))["items"][2]
    assert curve["x"] == list(range(21))
    assert curve["objective_error"] == pytest.approx(mean - np.min(list(objectives.values())))
    timed = answer(http.get(f"/v1/studies/{study['id']}/curves?axis=seconds&points=5"))
    assert timed["items"][2]["objective_error"][-1] == pytest.approx(curve["objective_error"][-1])

    refusal(http.delete(f"/v1/jobs/{study['jobs'][0]}"), 409)
    assert http.delete(f"/v1/studies/{study['id']}").status_code == 204
    refusal(http.get(f"/v1/jobs/{study['jobs'][0]}"), 404)


def test_a_grid_over_the_preset_changes_its_defaults(http):
    study = ended(
        http, start(http, spec=api.tiny_spec(), grid={"solver.preset": ["auto", "paper"]})
    )
    auto, paper = (api.get(http, job_id)["spec"]["solver"] for job_id in study["jobs"])
    assert auto["gamma1"] < paper["gamma1"] == 1


def test_a_field_may_suit_some_settings_but_must_suit_one(http):
    spec = api.path_spec(4, folds=2)
    spec["problem"] |= {"penalty": "elastic_net", "l1_ratio": 0.25}
    grid = {"problem.penalty": ["l1", "elastic_net"], "problem.lambda": ["auto", 0.1]}
    study = ended(http, start(http, spec=spec, grid=grid, folds=2))
    assert study["status"] == "succeeded"
    posed = [api.get(http, row["jobs"][0])["spec"]["problem"] for row in study["summary"]]
    assert [problem.get("l1_ratio") for problem in posed] == [None, None, 0.25, 0.25]
    assert [bool(problem.get("path")) for problem in posed] == [True, False, True, False]

    for name, values, idle in [("penalty", ["l1", "l2"], "l1_ratio"), ("lambda", [1, 2], "path")]:
        answered = http.post(
            "/v1/studies", json={"spec": spec, "grid": {f"problem.{name}": values}}
        )
        assert refusal(answered)["field"] == f"spec.problem.{idle}"


def test_folds_agree_with_leave_one_out_in_scikit_learn(http):
    """With a fold a row, the split is known without asking our own code for it."""
    random = np.random.default_rng(0)
    matrix = random.normal(5, [1, 10, 100, 1, 1], (10, 5))
    target = matrix[:, 0] + random.normal(size=10)
    strengths = [1e-4, 0.3, 100.0]

    def fitted(rows, strength):
        pipeline = make_pipeline(StandardScaler(), Ridge(alpha=strength * len(rows)))
        return pipeline.fit(matrix[rows], target[rows])

    def error(row, strength):
        model = fitted(np.delete(np.arange(10), row), strength)
        return abs(model.predict(matrix[[row]])[0] - target[row])

    expected = [np.mean([error(row, strength) for row in range(10)]) for strength in strengths]
    spec = {
        "problem": {"type": "least_squares"},
        "dataset": api.inline(matrix, target) | {"scale": "standard"},
        "stop": {"gradient_norm": 1e-10},
    }
    study = ended(http, start(http, spec=spec, grid={"problem.lambda": strengths}, folds=10))
    assert (study["status"], study["metric"]) == ("succeeded", "rmse")
    assert [row["score"] for row in study["summary"]] == pytest.approx(expected, rel=1e-6)

    best = strengths[np.argmin(expected)]
    assert study["best"]["settings"] == {"problem.lambda": best}
    scaler, ridge = fitted(np.arange(10), best)
    refit = api.result(http, study["best"]["job"])
    assert refit["coefficients"] == pytest.approx(ridge.coef_ / scaler.scale_, rel=1e-6)

    weak, middle, _ = (row["jobs"][3] for row in study["summary"])
    assert api.get(http, weak)["spec"]["start"] == {"job": middle}
    paths = answer(http.get(f"/v1/studies/{study['id']}/paths?features=2"))
    first_feature = [abs(item["coefficients"][0]) for item in paths["items"]]
    assert first_feature == sorted(first_feature, reverse=True)


def test_a_metric_where_higher_is_better_names_the_highest(http):
    grid = {"problem.lambda": [1e-3, 1e3]}
    study = ended(http, start(http, spec=api.tiny_spec(), grid=grid, folds=3, metric="accuracy"))
    assert study["best"]["score"] == max(row["score"] for row in study["summary"])


def test_cancel_stops_every_job(http):
    study_id = start(http, spec=api.slow_spec(), grid={"problem.lambda": [0, 1e-12]}, folds=3)
    eventually(lambda: answer(http.get(f"/v1/studies/{study_id}"))["status"] == "running")
    refusal(http.delete(f"/v1/studies/{study_id}"), 409)
    answer(http.post(f"/v1/studies/{study_id}/cancel"))
    study = ended(http, study_id)
    assert (study["status"], study["progress"]["cancelled"], study["best"]) == (
        "cancelled",
        6,
        None,
    )


def test_an_idempotency_key_makes_one_study(http):
    request = {"json": {"spec": api.tiny_spec()}, "headers": {"Idempotency-Key": "one study"}}
    first, second = (answer(http.post("/v1/studies", **request), 202) for _ in range(2))
    assert first["id"] == second["id"]
    assert first["id"] in [study["id"] for study in answer(http.get("/v1/studies"))["items"]]


@pytest.mark.parametrize(
    ("study", "field"),
    [
        ({"grid": {"solver.blocksize": [1]}}, "grid.solver.blocksize"),
        ({"grid": {"solver.block_size": [1, 99]}}, "grid.solver.block_size"),
        ({"grid": {"problem.lambda": [float("nan")]}}, "grid.problem.lambda"),
        ({"grid": {"problem.type.x": [1]}}, "grid.problem.type.x"),
        ({"grid": {"problem.lambda": ["a"], "problem": [{"type": "logistic"}]}}, "grid"),
        ({"grid": {"dataset": [None]}, "folds": 2}, "folds"),
        ({"grid": {"seed": []}}, "grid.seed"),
        ({"grid": {"seed": list(range(100))}, "repeats": 10**9}, "grid"),
        ({"folds": 50}, "folds"),
        ({"folds": 3, "metric": "rmse"}, "metric"),
    ],
)
def test_a_bad_study_queues_nothing(http, study, field):
    body = json.dumps({"name": "refused study", "spec": api.tiny_spec(), **study})
    assert refusal(http.post("/v1/studies", content=body))["field"] == field
    assert answer(http.get("/v1/jobs?name=refused study"))["items"] == []


def test_whole_weights_give_the_study_of_repeated_rows(http):
    matrix, labels = api.classification(rows=20)
    weights = np.random.default_rng(0).integers(0, 4, 20)
    repeated = api.inline(np.repeat(matrix, weights, axis=0), np.repeat(labels, weights))
    rows = []
    for dataset in api.inline(matrix, labels) | {"weights": weights.tolist()}, repeated:
        spec = api.tiny_spec(dataset=dataset | {"scale": "standard"})
        rows += ended(http, start(http, spec=spec, folds=3))["summary"]
    for figure in "score", "score_std", "validation":
        assert rows[0][figure] == pytest.approx(rows[1][figure], rel=1e-4)


def test_folds_count_by_their_weight_where_rows_stay_whole(http):
    random = np.random.default_rng(0)
    matrix, target = random.normal(size=(6, 2)), random.normal(size=6)
    weights = np.array([0.1, 2.5, 0, 1, 7.5, 0.3])
    errors = []
    for row, kept in enumerate(weights * (1 - np.eye(6))):
        model = Ridge(alpha=0.1 * kept.sum()).fit(matrix, target, kept)
        errors.append(abs(model.predict(matrix)[row] - target[row]))
    dataset = api.inline(matrix, target) | {"weights": weights.tolist()}
    spec = {"problem": {"type": "least_squares", "lambda": 0.1}, "dataset": dataset}
    (row,) = ended(http, start(http, spec=spec, folds=5))["summary"]
    mean = pytest.approx(np.average(errors, weights=weights), rel=1e-4)
    assert (row["score"], row["validation"]["rmse"]) == (mean, mean)
    variance = np.cov(errors, aweights=weights, ddof=0) * 5 / 4
    assert row["score_std"] == pytest.approx(np.sqrt(variance), rel=1e-4)


def test_a_large_study_lets_others_pass_and_is_cancelled_and_deleted_whole(http):
    response = http.post("/v1/studies", json={"spec": api.slow_spec(2000), "repeats": 5000})
    study, path = answer(response, 202), response.headers["location"]
    try:
        assert api.solve(http, api.tiny_spec())["termination"] == "converged"
        assert api.get(http, study["jobs"][-1])["status"] == "queued"
    finally:
        answer(http.post(f"{path}/cancel"))
    study = answer(http.get(f"{path}?wait=60"))
    assert (study["status"], study["progress"]["finished"]) == ("cancelled", 5000)
    assert study["progress"]["cancelled"] > 4000
    assert http.delete(path).status_code == 204
    assert answer(http.get(f"/v1/jobs?study={study['id']}"))["items"] == []
