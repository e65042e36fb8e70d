import re

import numpy as np
import pytest
from scipy.special import expit
from sklearn.linear_model import LinearRegression, LogisticRegression, PoissonRegressor

from tests.fitting.support import result_of, table_from, unpenalised, warning_with

PEERS = {
    "least_squares": LinearRegression(),
    "huber": LinearRegression(),
    "logistic": LogisticRegression(C=np.inf, tol=1e-10, solver="newton-cholesky"),
    "poisson": PoissonRegressor(alpha=0, tol=1e-10, solver="newton-cholesky"),
}


def study(kind, rows=600, seed=0):
    random = np.random.default_rng(seed)
    matrix = random.normal(size=(rows, 3))
    score = matrix @ [0.8, -0.7, 0]
    if kind == "multinomial":
        y = (np.outer(score, [-1, 0, 1]) + random.gumbel(size=(rows, 3))).argmax(axis=1)
    elif kind == "logistic":
        y = random.random(rows) < expit(score)
    else:
        y = random.poisson(np.exp(score)) if kind == "poisson" else score + random.normal(size=rows)
    return {"dose": matrix[:, 0], "age": matrix[:, 1], "noise": matrix[:, 2], "y": y}


def quoted(warning):
    return float(re.search(r"about (\S+) without", warning)[1])


@pytest.mark.parametrize("kind", PEERS)
@pytest.mark.parametrize(("unit", "origin"), [(0.01, 0), (1e-9, 0), (0.01, 1e4)])
def test_a_column_in_small_units_is_named_with_its_true_effect(kind, unit, origin):
    columns = study(kind)
    expected = PEERS[kind].fit(np.transpose([*columns.values()][:3]), columns["y"]).coef_.ravel()[0]
    columns["dose"] = columns["dose"] * unit + origin
    columns["noise"] *= unit
    warning = warning_with(result_of(columns, kind), "default lambda")
    assert ["'dose'" in warning, "'age'" in warning, "'noise'" in warning] == [True, False, False]
    assert quoted(warning) * unit == pytest.approx(expected, rel=0.05)
    mended = result_of(columns, unpenalised(kind), {"scale": "standard"})
    assert (mended.coefficients[0], mended.warnings) == (pytest.approx(quoted(warning), 0.02), [])


def test_the_default_is_known_by_its_value_and_another_lambda_is_the_users_choice():
    columns = study("logistic")
    columns["dose"] /= 100
    assert result_of(columns, {"type": "logistic", "lambda": 0.001}).warnings
    assert not result_of(columns, {"type": "logistic", "lambda": 0.002}).warnings


def test_shrinkage_is_judged_within_the_bounds():
    columns = study("logistic")
    alone = PEERS["logistic"].fit(columns["dose"][:, None], columns["y"]).coef_[0, 0]
    columns["dose"] /= 100
    problem = {"type": "logistic", "bounds": {"*": [0, None]}}
    warning = warning_with(result_of(columns, problem), "default lambda")
    assert quoted(warning) / 100 == pytest.approx(alone, rel=0.05)
    assert not result_of(columns, problem | {"bounds": {"dose": [0, 10]}}).warnings


def test_a_class_is_named():
    columns = study("multinomial")
    columns["dose"] /= 100
    assert "'dose' for class" in warning_with(result_of(columns, "multinomial"), "default lambda")


def test_a_text_value_is_read_against_its_reference():
    columns = {"drug": ["old", "old", "new", "new"], "y": [0, 1, 0, 1], "n": [30000, 60, 1000, 20]}
    warning = warning_with(result_of(columns, "logistic", {"weights": "n"}), "default lambda")
    assert "'drug=new' against 'drug=old'" in warning
    assert quoted(warning) == pytest.approx(np.log(10), rel=0.02)


@pytest.mark.parametrize("is_sparse", [False, True])
def test_a_sample_stands_in_for_many_rows(is_sparse):
    columns = study("logistic", rows=120_000)
    columns["dose"] /= 100
    warning = warning_with(result_of(table_from(columns, is_sparse), "logistic"), "'dose'")
    assert quoted(warning) == pytest.approx(80, rel=0.05)


def test_runaway_and_collinear_neighbours_do_not_hide_it():
    columns = study("logistic", rows=30_000)
    site = np.random.default_rng(1).zipf(1.7, 30_000).clip(max=120)
    columns["y"][site > 100] = False
    columns |= {"dose": columns["dose"] / 100, "site": site.astype(str), "twin": columns["age"]}
    columns["time"] = 1.7e12 + 1e6 * np.arange(30_000)
    result = result_of(columns, "logistic", stop={"max_iterations": 100})
    assert 65 < quoted(warning_with(result, "well: 'dose' is")) < 90


def test_a_rare_event_is_not_lost_in_the_sample():
    random = np.random.default_rng(0)
    columns = {f"x{at}": random.normal(size=150_000) for at in range(40)}
    columns["exposed"] = random.random(150_000) < 0.05
    columns["y"] = random.random(150_000) < np.where(columns["exposed"], 0.008, 0.001)
    cells = np.bincount(2 * columns["exposed"] + columns["y"])
    warning = warning_with(result_of(columns, "logistic"), "'exposed'")
    assert quoted(warning) == pytest.approx(np.log(cells) @ [1, -1, -1, 1], rel=0.1)
    assert "'x" not in warning


@pytest.mark.parametrize("kind", [*PEERS, "multinomial"])
@pytest.mark.parametrize("rows", [3, 30, 3000])
def test_ordinary_fits_are_silent(kind, rows):
    for seed in range(3, 8) if rows > 3 else [0]:
        columns = study(kind, rows, seed) | ({} if rows > 3 else {"y": [0, 1, 1]})
        assert result_of(columns, kind).warnings == []
