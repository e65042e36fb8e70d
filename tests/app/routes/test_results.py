import csv
import io

import numpy as np
import pytest
from scipy.optimize import curve_fit
from sklearn.linear_model import LogisticRegression, PoissonRegressor, Ridge
from sklearn.metrics import log_loss

from tests import api
from tests.api import answer, refusal


def predict(http, job_id, dataset):
    return http.post(f"/v1/jobs/{job_id}/predict", json={"dataset": dataset})


def test_downloads_hold_the_result_and_start_no_formula(http):
    columns = {"=1+1": [1, 2, 3, 5], "plain": [1, 0, 1, 0], "y": [-1, -2, -3, -6]}
    spec = {"problem": {"type": "least_squares"}, "dataset": {"inline": {"columns": columns}}}
    job_id = api.submit(http, spec)
    result = api.result(http, job_id)
    rows = list(csv.reader(http.get(f"/v1/jobs/{job_id}/solution.csv").text.splitlines()))
    assert [row[0] for row in rows] == ["feature", "'=1+1", "plain", "(intercept)"]
    assert [float(row[1]) for row in rows[1:]] == [*result["coefficients"], result["intercept"]]
    array = np.load(io.BytesIO(http.get(f"/v1/jobs/{job_id}/solution.npy").content))
    assert (
        array.tolist() == result["coefficients"] == api.get(http, job_id, "model")["coefficients"]
    )


@pytest.mark.parametrize(
    ("problem", "peer"),
    [
        ("least_squares", lambda total: Ridge(alpha=1e-3 * total)),
        (
            "poisson",
            lambda total: PoissonRegressor(alpha=2e-3, tol=1e-12, solver="newton-cholesky"),
        ),
    ],
)
def test_weighted_scaled_regressions_answer_in_the_datas_units(http, problem, peer):
    random = np.random.default_rng(1)
    matrix, weights = random.normal(100, 20, (80, 3)), random.uniform(0.5, 2, 80)
    counts = random.poisson(matrix[:, 0] / 30).astype(float)
    dataset = api.inline(matrix, counts) | {"scale": "maxabs", "weights": weights.tolist()}
    spec = {"problem": {"type": problem}, "dataset": dataset, "stop": {"gradient_norm": 1e-10}}
    result = api.solve(http, spec)
    largest = np.abs(matrix).max(axis=0)
    model = peer(weights.sum()).fit(matrix / largest, counts, weights)
    assert result["coefficients"] == pytest.approx(model.coef_ / largest, rel=1e-5)
    assert result["intercept"] == pytest.approx(model.intercept_, rel=1e-5)


def test_multinomial_predicts_in_the_original_labels(http):
    matrix, _ = api.classification(rows=90, columns=3)
    noisy = matrix + np.random.default_rng(2).normal(size=matrix.shape)
    labels = np.array(["ash", "beech", "cedar"])[noisy.argmax(axis=1)]
    spec = {"problem": {"type": "multinomial"}, "dataset": api.inline(matrix, labels)}
    job_id = api.submit(http, spec)
    result = api.result(http, job_id)
    peer = LogisticRegression(C=1 / (2e-3 * 90), tol=1e-10, max_iter=1000).fit(matrix, labels)
    assert np.array(result["coefficients"]) == pytest.approx(peer.coef_, abs=1e-3)

    prediction = answer(predict(http, job_id, api.inline(matrix, labels)))
    assert prediction["predictions"] == peer.predict(matrix).tolist()
    expected = log_loss(labels, peer.predict_proba(matrix))
    assert prediction["metrics"]["log_loss"] == pytest.approx(expected, abs=1e-5)
    unlabelled = answer(predict(http, job_id, {"inline": {"A": [[0, 0, 9]]}, "scale": "minmax"}))
    assert (unlabelled["predictions"], unlabelled["metrics"]) == (["cedar"], None)
    assert "Ignored scale" in unlabelled["warnings"][-1]
    assert http.get(f"/v1/jobs/{job_id}/solution.csv").text.startswith("feature,ash,beech,cedar")

    start = np.column_stack([result["coefficients"], result["intercept"]]).ravel().tolist()
    assert api.solve(http, spec | {"start": {"x": start}})["iterations"] == 0


def test_an_expression_is_minimised_and_can_be_continued(http):
    problem = {
        "type": "expression",
        "objective": "100*(y-x**2)**2 + (1-x)**2 + sum((v - 3)^2)",
        "variables": {"x": -1.2, "y": 1, "v": [0, 0]},
    }
    job_id = api.submit(http, {"problem": problem})
    variables = api.result(http, job_id)["variables"]
    assert [variables["x"], variables["y"], *variables["v"]] == pytest.approx(
        [1, 1, 3, 3], abs=1e-5
    )
    assert api.solve(http, {"problem": problem, "start": {"job": job_id}})["iterations"] == 0
    refusal(predict(http, job_id, {"inline": {"A": [[1]]}}), 409)
    refusal(http.post("/v1/jobs", json=api.tiny_spec(start={"job": job_id})))


def test_an_unbounded_expression_says_so(http):
    problem = {"type": "expression", "objective": "x**3", "variables": {"x": -1}}
    assert api.solve(http, {"problem": problem})["termination"] == "unbounded"


def test_a_curve_fit_agrees_with_scipy_and_predicts(http):
    x = np.linspace(0.5, 9, 25)
    y = 4 * (1 - np.exp(-0.6 * x)) + np.random.default_rng(3).normal(0, 0.05, 25)
    expected, covariance = curve_fit(lambda t, a, b: a * (1 - np.exp(-b * t)), x, y, p0=[1, 1])
    problem = {"type": "curve_fit", "model": "a*(1-exp(-b*x))", "parameters": {"a": 1, "b": 1}}
    dataset = {"inline": {"columns": {"x": x.tolist(), "y": y.tolist()}}}
    job_id = api.submit(http, {"problem": problem, "dataset": dataset})
    result = api.result(http, job_id)
    assert list(result["variables"].values()) == pytest.approx(expected, rel=1e-5)
    errors = np.sqrt(np.diag(covariance))
    assert list(result["standard_errors"].values()) == pytest.approx(errors, rel=1e-4)

    residuals = np.array(api.get(http, job_id, "fit")["residuals"])
    assert result["residual_sum_of_squares"] == pytest.approx(residuals @ residuals)
    far = answer(predict(http, job_id, {"inline": {"columns": {"x": [1e3, None]}}}))
    assert far["predictions"] == [pytest.approx(expected[0], rel=1e-5), None]
    assert answer(predict(http, job_id, dataset))["metrics"]["r2"] > 0.99

    misspelt = {"problem": problem | {"model": "a*(1-exp(-b*t))"}, "dataset": dataset}
    assert refusal(http.post("/v1/jobs", json=misspelt))["position"] == 12
