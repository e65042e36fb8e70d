"""A weight of k is k rows, and a weight of 0 is none."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from sklearn import metrics
from sklearn.linear_model import Ridge
from sklearn.preprocessing import StandardScaler

import solver
from fitting.errors import InvalidInput
from fitting.features import FeatureChoices, Fold, prepare, split_rows
from fitting.fit import begin, fit
from fitting.formulations import formulate
from fitting.models import predict
from fitting.tables import statistics
from tests import api
from tests.fitting.features.support import as_the_solver_sees
from tests.fitting.support import curve, result_of, spec_of, table_from

KINDS = ["least_squares", "huber", "poisson", "logistic", "multinomial", "curve_fit"]
TIGHT = {"gradient_norm": 1e-10}


def survey(kind, seed, rows=40):
    """With gaps, and with what would spoil or refuse a fit in the rows that weigh nothing."""
    random = np.random.default_rng(seed)
    weights = random.choice([0, 1, 1, 2, 3, 9], rows)
    weights[:2] = 0
    a = random.normal(3, 2, rows) * (random.random(rows) < 0.7)
    b, city = random.exponential(5, rows), random.choice(["Oslo", "Rome", "Lima", ""], rows)
    if kind in ("logistic", "multinomial"):
        y = np.argsort(np.argsort(a + random.normal(size=rows))) % (2 if kind == "logistic" else 3)
    else:
        y = random.poisson(1 + np.abs(a))
    y, a[random.random(rows) < 0.15] = y.astype(float), np.nan
    y[:2], b[:2], city[0] = [-7, np.nan], [np.inf, -1e6], "Nuuk"
    return {"a": a, "b": b, "city": city, "y": y}, weights


@given(
    st.sampled_from(KINDS),
    st.sampled_from(["none", "standard", "minmax", "maxabs"]),
    st.sampled_from(["impute", "drop"]),
    st.sampled_from([None, {"index": 1, "count": 3, "seed": 5}]),
    st.booleans(),
    st.integers(0, 10**6),
)
def test_a_fit_is_that_of_repeated_rows(kind, scale, missing, fold, is_sparse, seed):
    columns, weights = survey(kind, seed)
    repeated = {name: np.repeat(values, weights) for name, values in columns.items()}
    problem, dataset = {"type": kind, "lambda": 0.05}, {"missing": missing, "fold": fold}
    if kind == "curve_fit":
        problem = curve("p*a + q*b + r", p=1, q=1, r=1)
    else:
        dataset["scale"] = scale
    ours, theirs = (
        result_of(table_from(data, is_sparse), problem, dataset | extra, stop=TIGHT)
        for data, extra in ((columns | {"w": weights}, {"weights": "w"}), (repeated, {}))
    )
    assert (ours.feature_names, ours.classes) == (theirs.feature_names, theirs.classes)
    np.testing.assert_allclose(ours.coefficients, theirs.coefficients, rtol=1e-5, atol=1e-7)
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-9)
    assert ours.validation == (pytest.approx(theirs.validation, rel=1e-5) if fold else None)
    assert ours.validation_weight is None


@pytest.mark.parametrize("is_sparse", [False, True])
@pytest.mark.parametrize("unit", [1e-200, 1, 1e200])
def test_fractional_weights_scale_and_impute_as_numpy_does(is_sparse, unit, monkeypatch):
    monkeypatch.setattr(statistics, "_CELLS_AT_ONCE", 16)
    random = np.random.default_rng(0)
    weights = random.exponential(size=50)
    matrix = random.normal(size=(50, 3)) * [1, 1, 1e3] + [0, 5, 1.7e12]
    matrix[::2, 0], matrix[::7, 1] = 0, np.nan
    table = table_from(dict(zip("abcy", [*matrix.T, weights], strict=True)), is_sparse)
    choices = FeatureChoices(weights=(unit * weights).tolist(), missing="impute", scale="standard")
    prepared = prepare(table, choices, "real")

    means = np.ma.average(np.ma.masked_invalid(matrix), axis=0, weights=weights).data
    centred = np.nan_to_num(matrix - means)
    expected = centred / np.sqrt(np.average(centred**2, axis=0, weights=weights))
    assert prepared.encoding.fill == pytest.approx(means, rel=1e-14)
    np.testing.assert_allclose(as_the_solver_sees(prepared), expected, atol=1e-5)
    assert sparse.issparse(prepared.matrix) == is_sparse


def test_rows_of_weight_zero_are_not_missing_dropped_or_a_reason_to_keep_a_column():
    columns = {"a": [np.nan, 1, 2, np.nan], "b": [1, np.nan, np.nan, np.nan], "y": [0, 1, 2, 3]}
    result = result_of(columns, "least_squares", {"weights": [0, 1, 1, 0]})
    assert (result.feature_names, result.rows_dropped) == (["a"], 0)
    with pytest.raises(InvalidInput, match="'a' has 1 missing value, the first in data row 4"):
        result_of(columns, "least_squares", {"weights": [0, 1, 1, 1]})


@pytest.mark.parametrize("kind", ["least_squares", "poisson", "logistic", "multinomial"])
def test_metrics_are_scikit_learns(kind):
    random = np.random.default_rng(1)
    x, weights = random.integers(0, 6, 80), random.exponential(size=80) * (random.random(80) < 0.8)
    y = (x + random.integers(0, 4, 80)) // {"logistic": 5, "multinomial": 3}.get(kind, 1)
    table = table_from({"x": x, "y": y})
    found = predict(fit(spec_of(kind), table)[1], table, weights=weights)
    given = {"sample_weight": weights}
    if found.classes:
        chances = np.array(found.probabilities)
        scores = chances[:, 1] if kind == "logistic" else chances
        expected = {
            "accuracy": metrics.accuracy_score(y, found.predictions, **given),
            "auc": metrics.roc_auc_score(y, scores, multi_class="ovr", **given),
            "log_loss": metrics.log_loss(y, chances, **given),
        }
    else:
        expected = {
            "rmse": metrics.root_mean_squared_error(y, found.predictions, **given),
            "r2": metrics.r2_score(y, found.predictions, **given),
        }
    if kind == "poisson":
        expected["poisson_deviance"] = metrics.mean_poisson_deviance(y, found.predictions, **given)
    assert found.metrics == pytest.approx(expected)


@pytest.mark.parametrize("problem", [{"type": "least_squares"}, curve("a*x", a=1)])
def test_a_prediction_request_may_name_weights(http, problem):
    plain = {"x": [1, 2, 3, 4], "y": [1, 3, 2, 9]}
    job_id = api.submit(http, {"problem": problem, "dataset": {"inline": {"columns": plain}}})
    api.result(http, job_id)

    def predicted(columns):
        dataset = {"inline": {"columns": columns}, "weights": "w"}
        return api.answer(http.post(f"/v1/jobs/{job_id}/predict", json={"dataset": dataset}))

    for weights, used in ([3, 0.5, 1, 0], [3, 0.5, 1, 0]), ([3, None, 1, 1], [3, 0, 1, 1]):
        found = predicted(plain | {"w": weights})
        expected = metrics.r2_score(plain["y"], found["predictions"], sample_weight=used)
        assert found["metrics"]["r2"] == pytest.approx(expected)
        assert len(found["warnings"]) == weights.count(None)
    found = predicted(plain)
    assert found["metrics"]["r2"] == pytest.approx(
        metrics.r2_score(plain["y"], found["predictions"])
    )
    assert "Ignored weights. There is no column 'w'" in found["warnings"][0]


@pytest.mark.parametrize("weights", [[18950, 50, 988, 12], [1e15, 5, 3e14, 7]])
def test_a_table_of_counts_is_shared_out_among_the_folds(weights):
    table = table_from({"x": [0, 0, 1, 1], "y": [0, 1, 0, 1]})
    held_out = np.zeros((4, 4))
    for index, row in enumerate(held_out):
        fold = Fold(index=index, count=4)
        training, test, _ = split_rows(table, FeatureChoices(weights=weights), "binary", fold)
        row[test.rows] = test.weights
        assert row + np.bincount(training.rows, training.weights, 4) == pytest.approx(weights)
    assert held_out.sum(axis=0) == pytest.approx(weights)
    assert np.ptp(held_out[:, 1] + held_out[:, 3]) <= 1


@pytest.mark.parametrize("lightest", [0, 1])
def test_a_checkpoint_from_before_weights_counted_in_scaling_goes_on(lightest):
    random = np.random.default_rng(2)
    matrix, weights = random.normal(2, 3, (30, 2)), random.integers(lightest, 4, 30) ** 3
    y = matrix @ [1, -2] + random.normal(size=30)
    old = StandardScaler().fit_transform(matrix)
    problem = solver.LinearProblem(old, y, solver.LeastSquares(), solver.L2(0.3), weights=weights)
    run = solver.Run(problem)
    next(record for record in run if record.iteration == 1)

    dataset = {"weights": weights.tolist(), "scale": "standard"}
    spec = spec_of({"type": "least_squares", "lambda": 0.3}, dataset)
    formulation = formulate(spec, table_from({"a": matrix[:, 0], "b": matrix[:, 1], "y": y}))
    resumed = begin(spec, formulation, None, snapshot=run.snapshot())
    assert next(iter(resumed)).iteration == 2
    snapshot = resumed.snapshot()
    again = begin(spec, formulation, None, snapshot=snapshot).snapshot()
    np.testing.assert_equal(again | {"seconds": 0}, snapshot | {"seconds": 0})
    list(resumed)

    scaler = StandardScaler().fit(matrix, sample_weight=weights)
    ridge = Ridge(0.3 * weights.sum()).fit(scaler.transform(matrix), y, weights)
    result, _ = formulation.report(resumed.outcome())
    assert result.coefficients == pytest.approx(ridge.coef_ / scaler.scale_, rel=1e-5)
