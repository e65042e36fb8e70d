"""The warnings under l1 penalties, penalty factors and bounds."""

import numpy as np
import pytest

from tests.fitting.support import result_of, table_from, unpenalised, warning_with

A, B, C, NOISE = np.random.default_rng(0).normal(size=(4, 200))
Y = 2 * A - 3 * B + NOISE
PLAIN = {"a": A, "b": B, "c": C, "y": Y}
LASSO = {"type": "least_squares", "penalty": "l1", "lambda": 0.1}
SHORT = {"max_iterations": 60}


@pytest.mark.parametrize(
    ("fields", "first", "lambda_max"),
    [
        ({}, "b", -2 * np.cov(B, Y, bias=True)[0, 1]),
        ({"penalty": "elastic_net"}, "b", -4 * np.cov(B, Y, bias=True)[0, 1]),
        ({"penalty_factors": {"a": 0.25}}, "a", 8 * np.cov(A, Y, bias=True)[0, 1]),
        ({"bounds": {"*": [0, None]}}, "a", 2 * np.cov(A, Y, bias=True)[0, 1]),
    ],
)
def test_an_empty_model_says_which_lambda_selects(fields, first, lambda_max):
    empty = result_of(PLAIN, LASSO | fields | {"lambda": 1.01 * lambda_max})
    assert f"'{first}', below {lambda_max:.3g}." in warning_with(empty, "Every coefficient is 0")
    below = result_of(PLAIN, LASSO | fields | {"lambda": 0.99 * lambda_max})
    assert (below.support, below.warnings) == (["abc".index(first)], [])


def test_no_lambda_helps_where_the_bounds_forbid():
    result = result_of({"b": B, "y": Y}, LASSO | {"bounds": {"b": [0, None]}})
    assert "at any lambda" in warning_with(result, "Within its bounds")


def test_a_column_dropped_for_its_small_units_is_named():
    columns = PLAIN | {"b": B / 1000}
    assert "drops 'b' and keeps" in warning_with(result_of(columns, LASSO), "scale to standard")
    assert result_of(columns, LASSO, {"scale": "standard"}).warnings == []
    assert result_of(columns, LASSO | {"penalty_factors": {"b": 1e-3}}).warnings == []
    assert result_of(columns, LASSO | {"bounds": {"b": [0, None]}}).warnings == []


@pytest.mark.parametrize("is_sparse", [False, True])
@pytest.mark.parametrize(
    ("copy", "fields", "scale", "is_arbitrary"),
    [
        (A, {}, "none", True),
        (5 - A, {}, "none", True),
        (3 * A, {}, "standard", True),
        (3 * A, {}, "none", False),
        (C, {"lambda": 1}, "none", False),
        (A, {"penalty": "elastic_net"}, "none", False),
        (A, {"penalty_factors": {"copy": 2}}, "none", False),
        (-A, {"bounds": {"copy": [0, None]}}, "none", False),
    ],
)
def test_copies_are_named_where_the_choice_is_arbitrary(
    copy, fields, scale, is_arbitrary, is_sparse
):
    table = table_from(PLAIN | {"copy": copy}, is_sparse)
    warnings = result_of(table, LASSO | fields, {"scale": scale}).warnings
    assert len(warnings) == is_arbitrary
    assert all("'a'" in text and "'copy'" in text and "arbitrary" in text for text in warnings)


def test_collinear_columns_count_only_where_nothing_holds_them():
    columns = PLAIN | {"sum": A + B}
    freed = result_of(columns, LASSO | {"penalty_factors": {"*": 0, "c": 1}})
    assert "'a', 'b', 'sum' are collinear, so with a penalty factor" in warning_with(freed, "coll")
    held = result_of(columns, LASSO | {"penalty_factors": {"*": 0, "sum": 1}})
    assert held.warnings == [
        "Every penalised coefficient is 0. None improves the fit, at any lambda."
    ]
    assert result_of(columns, unpenalised("least_squares", bounds={"sum": [1, 1]})).warnings == []


@pytest.mark.parametrize(("labels", "cause"), [(A > 0, "'a'"), (A > B, "a combination of")])
def test_separation_counts_only_along_what_is_free_to_run(labels, cause):
    columns, logit = PLAIN | {"y": labels}, LASSO | {"type": "logistic", "lambda": 0.01}
    freed = logit | {"penalty_factors": {"a": 0, "b": 0}}
    for problem in freed, freed | {"bounds": {"a": [0, 1e6]}}:
        assert cause in warning_with(result_of(columns, problem, stop=SHORT), "No finite estimate")
    for problem in logit, freed | {"bounds": {"a": [0, 5]}}:
        assert "finite" not in " ".join(result_of(columns, problem).warnings)
    assert result_of(columns, unpenalised("logistic", bounds={"*": [-50, 50]})).warnings == []


def test_bounds_are_blamed_for_a_model_worse_than_a_constant():
    result = result_of(PLAIN, LASSO | {"bounds": {"c": [9, None]}})
    assert "Widen its bounds" in warning_with(result, "worse than a constant")


def test_the_default_lambda_can_drop_what_the_data_determines_well():
    columns, problem = {"a": A / 1e4, "y": A + NOISE}, {"type": "least_squares", "penalty": "l1"}
    expected = np.polyfit(columns["a"], columns["y"], 1)[0]
    assert f"is 0, and about {expected:.3g}" in warning_with(result_of(columns, problem), "shrunk")
    assert result_of(columns, problem | {"penalty_factors": {"a": 0}}).warnings == []
