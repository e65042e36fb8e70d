"""l1, elastic_net, factors and bounds through HTTP, against other people's solvers."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.optimize import lsq_linear
from sklearn.datasets import load_svmlight_file
from sklearn.linear_model import ElasticNet, Lasso, LogisticRegression
from sklearn.preprocessing import StandardScaler

from tests.api import answer, get, refusal, result, solve, submit, upload

TIGHT = {"tol": 1e-12, "max_iter": 100_000}


def stored(http, matrix, targets, is_sparse=False):
    if is_sparse:
        rows = (" ".join(f"{at + 1}:{x}" for at, x in enumerate(row) if x) for row in matrix)
        text = "".join(f"{target} {row}\n" for target, row in zip(targets, rows, strict=True))
    else:
        names = [f"x{at + 1}" for at in range(matrix.shape[1])]
        text = pd.DataFrame(matrix, columns=names).assign(y=targets).to_csv(index=False)
    return {"id": upload(http, text)["id"]}


def assert_matches(found, coefficients, intercept, atol=1e-5):
    assert found["termination"] == "converged"
    np.testing.assert_allclose(found["coefficients"], coefficients, atol=atol, rtol=1e-5)
    np.testing.assert_allclose(found["intercept"], intercept, atol=atol, rtol=1e-5)
    assert found["support"] == np.flatnonzero(np.atleast_2d(coefficients).any(axis=0)).tolist()


@pytest.fixture(scope="module")
def housing(data_dir):
    """With a copy of the number of rooms as x14, and a constant as x15."""
    table = np.loadtxt(data_dir / "regression/housing.data")
    return np.column_stack([table[:, :-1], table[:, 5], np.full(len(table), 3.0)]), table[:, -1]


@pytest.fixture(scope="module", params=[False, True], ids=["dense", "sparse"])
def houses(request, service, housing):
    return stored(service.http, *housing, is_sparse=request.param)


def test_the_lasso_is_scikit_learns_but_for_how_copies_share(http, housing, houses):
    found = solve(
        http,
        {"problem": {"type": "least_squares", "penalty": "l1", "lambda": 1}, "dataset": houses},
    )
    peer = Lasso(0.5, **TIGHT).fit(housing[0][:, :13], housing[1])
    merged = np.array(found["coefficients"])
    assert min(merged[[5, 13]]) >= 0
    merged[5] += merged[13]
    np.testing.assert_allclose(merged[:13], peer.coef_, atol=1e-5)
    assert (merged[:13] != 0).tolist() == (peer.coef_ != 0).tolist()
    assert found["support"] == np.flatnonzero(found["coefficients"]).tolist()
    assert (merged[14], found["support_threshold"], found["active_bounds"]) == (0, 0, None)
    assert any("copies" in warning and "'x14'" in warning for warning in found["warnings"])


def test_a_scaled_elastic_net_is_scikit_learns(http, housing, houses):
    problem = {"type": "least_squares", "penalty": "elastic_net", "lambda": 1, "l1_ratio": 0.8}
    found = solve(http, {"problem": problem, "dataset": houses | {"scale": "standard"}})
    scaler = StandardScaler().fit(housing[0])
    peer = ElasticNet(0.6, l1_ratio=0.8 / 1.2, **TIGHT)
    slopes = peer.fit(scaler.transform(housing[0]), housing[1]).coef_ / scaler.scale_
    assert_matches(found, slopes, peer.intercept_ - slopes @ scaler.mean_)
    assert found["warnings"] == []


@pytest.mark.parametrize("scale", ["none", "standard"])
def test_bounded_least_squares_is_scipys(http, housing, houses, scale):
    named = {"x5": [-7.3, None], "x6": [0, 1.1], "x14": [0, 0.7], "x15": [0.1, 0.3]}
    bounds = {"*": [-0.3, 2], "(intercept)": [None, 13.7], **named}
    problem = {"type": "least_squares", "lambda": 0, "bounds": bounds}
    found = solve(http, {"problem": problem, "dataset": houses | {"scale": scale}})
    names = [*found["feature_names"], "(intercept)"]
    ends = np.array([bounds.get(name, bounds["*"]) for name in names], dtype=float)
    low, high = np.where(np.isnan(ends), [-np.inf, np.inf], ends).T
    matrix = np.column_stack([housing[0], np.ones(len(housing[1]))])
    peer = lsq_linear(matrix, housing[1], (low, high), method="bvls", tol=1e-14)
    assert_matches(found, peer.x[:-1], peer.x[-1])
    sides = zip(names, peer.active_mask, strict=True)
    assert found["active_bounds"] == {n: "low" if s < 0 else "high" for n, s in sides if s}
    values, active = np.append(found["coefficients"], found["intercept"]), peer.active_mask != 0
    assert (values == np.where(peer.active_mask < 0, low, high))[active].all()


def test_a_lasso_with_more_columns_than_rows_is_scikit_learns(http, data_dir):
    matrix, labels = load_svmlight_file(data_dir / "classification/leu")
    dataset = {"id": upload(http, (data_dir / "classification/leu").read_bytes())["id"]}
    problem = {"type": "least_squares", "penalty": "l1", "lambda": 0.2}
    peer = Lasso(0.1, **TIGHT).fit(matrix.toarray(), labels)
    found = solve(http, {"problem": problem, "dataset": dataset})
    assert_matches(found, peer.coef_, peer.intercept_)


def test_l1_logistic_is_scikit_learns_and_serves_as_a_model_and_a_start(http, data_dir):
    file = data_dir / "classification/heart_scale"
    matrix, labels = load_svmlight_file(file)
    dataset = {"id": upload(http, file.read_bytes())["id"]}
    spec = {"problem": {"type": "logistic", "penalty": "l1", "lambda": 0.03}, "dataset": dataset}
    job = submit(http, spec)
    peer = LogisticRegression(C=1 / (0.03 * 270), l1_ratio=1, solver="saga", **TIGHT)
    peer.fit(matrix.toarray(), labels)
    found = result(http, job)
    assert_matches(found, peer.coef_[0], peer.intercept_[0])
    predicted = answer(http.post(f"/v1/jobs/{job}/predict", json={"dataset": dataset}))
    np.testing.assert_allclose(predicted["probabilities"], peer.predict_proba(matrix), atol=1e-5)
    assert get(http, job, "model")["coefficients"] == found["coefficients"]
    lines = pd.read_csv(io.StringIO(http.get(f"/v1/jobs/{job}/solution.csv").text))
    assert np.flatnonzero(lines["coefficient"][:-1]).tolist() == found["support"]
    again = get(http, job)["spec"] | {"start": {"job": job}, "stop": {"gradient_norm": 1e-5}}
    assert solve(http, again)["iterations"] == 0


def test_l1_multinomial_is_scikit_learns(http, data_dir):
    penguins = pd.read_csv(data_dir / "tables/penguins.csv").dropna()
    matrix = StandardScaler().fit_transform(penguins.select_dtypes("number"))
    dataset = stored(http, matrix, penguins["species"].to_numpy())
    problem = {"type": "multinomial", "penalty": "l1", "lambda": 0.02}
    peer = LogisticRegression(C=1 / (0.02 * len(matrix)), l1_ratio=1, solver="saga", **TIGHT)
    peer.fit(matrix, penguins["species"])
    found = solve(http, {"problem": problem, "dataset": dataset})
    assert_matches(found, peer.coef_, peer.intercept_, atol=1e-4)
    assert np.array_equal(np.equal(found["coefficients"], 0), peer.coef_ == 0)


@pytest.mark.parametrize(
    ("kind", "family", "target"),
    [("poisson", "poisson", "parch"), ("logistic", "binomial", "survived")],
)
def test_factors_bounds_and_weights_are_glums(http, data_dir, kind, family, target):
    from glum import GeneralizedLinearRegressor  # It is slow to import.

    columns = ["age", "fare", "sibsp", "embarked"]
    people = pd.read_csv(data_dir / "tables/titanic.csv")[[*columns, "pclass", target]].dropna()
    dataset = {"id": upload(http, people.to_csv(index=False))["id"], "target": target}
    problem = {
        "type": kind,
        "penalty": "elastic_net",
        "lambda": 0.01,
        "penalty_factors": {"age": 0, "embarked": 0.5, "embarked=Q": 4},
        "bounds": {"fare": [None, 0.002], "embarked": [-0.05, None], "embarked=C": [0, None]},
    }
    found = solve(http, {"problem": problem, "dataset": dataset | {"weights": "pclass"}})
    factors = np.array([0, 1, 1, 0.5, 4, 0.5])
    peer = GeneralizedLinearRegressor(
        family=family,
        alpha=0.015,
        l1_ratio=1 / 3,
        P1=factors,
        P2=factors,
        lower_bounds=np.array([-np.inf, -np.inf, -np.inf, 0, -0.05, -0.05]),
        upper_bounds=np.array([np.inf, 0.002, *[np.inf] * 4]),
        gradient_tol=1e-9,
    )
    matrix = sparse.csc_matrix(pd.get_dummies(people[columns]).to_numpy(float))
    peer.fit(matrix, people[target].to_numpy(), sample_weight=people["pclass"].to_numpy(float))
    assert_matches(found, peer.coef_, peer.intercept_)
    assert found["active_bounds"]["fare"] == "high"


def test_a_study_varies_the_penalty_beside_an_l1_ratio(http):
    problem = {"type": "least_squares", "lambda": 0.1, "l1_ratio": 0.9}
    spec = {"problem": problem, "dataset": {"generate": {"rows": 30, "columns": 8}}}
    grid = {"problem.penalty": ["l2", "elastic_net"]}
    study = answer(http.post("/v1/studies", json={"spec": spec, "grid": grid}), 202)["id"]
    jobs = answer(http.get("/v1/jobs", params={"study": study}))["items"]
    found = {
        get(http, job["id"])["spec"]["problem"].get("l1_ratio"): result(http, job["id"])["support"]
        for job in jobs
    }
    assert len(found[0.9]) < len(found[None]) == 8


@pytest.mark.parametrize(
    ("fields", "field", "words"),
    [
        ({"bounds": {"x1": [2, 1]}}, "problem.bounds.x1", "is above the high end"),
        ({"bounds": {"x9": [0, 1]}}, "problem.bounds.x9", "no feature 'x9'"),
        ({"l1_ratio": 0.5}, "problem.l1_ratio", "Set penalty to elastic_net"),
    ],
)
def test_nonsense_is_refused_before_queueing(http, fields, field, words):
    dataset = {"generate": {"rows": 20, "columns": 5}}
    spec = {"problem": {"type": "least_squares", **fields}, "dataset": dataset}
    problem = refusal(http.post("/v1/jobs", json=spec))
    assert problem["field"] == field
    assert words in problem["detail"]


def test_an_expression_keeps_to_its_bounds(http):
    problem = {"type": "expression", "objective": "(x - 2)^2", "variables": {"x": 0}}
    found = solve(http, {"problem": problem | {"bounds": {"x": [None, 1]}}})
    assert (found["variables"], found["active_bounds"]) == ({"x": 1}, {"x": "high"})
