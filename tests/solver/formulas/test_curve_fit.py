import numpy as np
import pytest
from scipy import optimize, stats

from benchmarks import nist
from solver import solve
from solver.formulas import CurveFitProblem, CurveModel, FormulaError

X = np.linspace(0, 5, 30)
NOISE = 0.05 * np.random.default_rng(0).standard_normal(len(X))
Y = 3 * np.exp(-0.8 * X) + 1 + NOISE
DECAY = "a*exp(-k*x) + c"


def problem_for(model, start, x=X, y=Y, weights=None):
    return CurveFitProblem(CurveModel(model, list(start)), start, {"x": x}, y, weights)


def fit(*args, **kwargs):
    problem = problem_for(*args, **kwargs)
    outcome = solve(problem, start=problem.start)
    return outcome, list(problem.standard_errors(outcome.x).values())


def decay(x, a, k, c):
    return a * np.exp(-k * x) + c


def test_nist_certified_values(data_dir):
    fits = list(nist.fit_all(data_dir))
    assert len(fits) == 54
    assert [each for each in fits if each.parameter_digits < 6] == []
    # The residuals of Lanczos1 are round-off.
    assert {each.name for each in fits if each.error_digits < 4} <= {"Lanczos1"}
    assert {each.termination for each in fits} == {"converged"}


@pytest.mark.parametrize("weights", [None, 1 + X**2])
def test_fit_and_standard_errors_agree_with_scipy(weights):
    sigma = None if weights is None else weights**-0.5
    expected, covariance, info, *_ = optimize.curve_fit(
        decay, X, Y, sigma=sigma, ftol=1e-14, full_output=True
    )
    outcome, errors = fit(DECAY, {"a": 1, "k": 1, "c": 0}, weights=weights)
    assert outcome.termination == "converged"
    assert outcome.objective == pytest.approx(np.sum(info["fvec"] ** 2), rel=1e-9)
    np.testing.assert_allclose(outcome.x, expected, rtol=1e-6)
    np.testing.assert_allclose(errors, np.sqrt(covariance.diagonal()), rtol=1e-5)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_units_of_the_data_do_not_change_the_fit(unit):
    expected, _ = optimize.curve_fit(decay, X, Y)
    outcome, _ = fit(DECAY, {"a": unit, "k": unit, "c": 0}, x=X / unit, y=Y * unit)
    np.testing.assert_allclose(outcome.x / unit, expected, rtol=1e-4)


def test_a_start_where_every_slope_is_zero_is_left():
    outcome, _ = fit("a*(1 - exp(-k*x))", {"a": 0, "k": 0}, y=2 * (1 - np.exp(-0.5 * X)))
    np.testing.assert_allclose(outcome.x, [2, 0.5], rtol=1e-4)


def test_rows_of_weight_zero_count_for_nothing():
    line = stats.linregress(np.log(X[1:]), Y[1:])
    outcome, errors = fit("a*log(x) + b", {"a": 0, "b": 0}, weights=np.sign(X))
    np.testing.assert_allclose(outcome.x, [line.slope, line.intercept], rtol=1e-6)
    np.testing.assert_allclose(errors, [line.stderr, line.intercept_stderr], rtol=1e-6)


def test_only_redundant_parameters_lack_a_standard_error():
    outcome, errors = fit("a*b*x + c", {"a": 1, "b": 2, "c": 0})
    assert outcome.termination == "converged"
    assert errors == [None, None, pytest.approx(stats.linregress(X, Y).intercept_stderr)]


@pytest.mark.parametrize("rows", [1, 2])
def test_no_standard_errors_without_spare_rows(rows):
    outcome, errors = fit("a*x + b", {"a": 0, "b": 0}, x=X[1:][:rows], y=Y[:rows])
    assert outcome.objective < 1e-12
    assert errors == [None, None]


def test_a_model_without_columns_is_the_mean():
    outcome, errors = fit("m", {"m": 0})
    assert outcome.x[0] == pytest.approx(Y.mean())
    assert errors == [pytest.approx(stats.sem(Y))]
    assert CurveModel("m", ["m"]).evaluate({"m": 2}, {}, 3).tolist() == [2, 2, 2]


def test_predictions_outside_the_domain_are_nan():
    predictions = CurveModel("a*log(x)", ["a"]).evaluate({"a": 2}, {"x": np.array([-1, 0, 1])}, 3)
    np.testing.assert_array_equal(predictions, [np.nan, np.nan, 0])


@pytest.mark.parametrize(
    ("model", "start", "field", "reason"),
    [
        ("a*t", {"a": 1}, "model", "position 2: unknown name 't'"),
        ("a*sum(x)", {"a": 1}, "model", "describes one row"),
        ("a*x[0]", {"a": 1}, "model", "describes one row"),
        ("a*log(x)", {"a": 1}, "model", r"log\(0\) is not a finite"),
        ("a*x", {"a": 1, "b": 1}, "parameters", "'b' does not appear"),
        ("a*x", {"a": [1, 2]}, "parameters", "one number"),
        ("x", {}, "parameters", "Give the parameters"),
        ("sqrt(a)*x", {"a": 0}, "parameters", "derivative in a"),
        ("a*x", {"a": 1e200}, "parameters", "overflows"),
    ],
)
def test_bad_models_are_refused(model, start, field, reason):
    with pytest.raises(FormulaError, match=reason) as caught:
        problem_for(model, start)
    assert caught.value.field == field


def test_too_much_work_is_refused_with_the_rows_that_fit():
    x = np.ones(1_000_000)
    with pytest.raises(FormulaError, match="can be fitted to about"):
        problem_for("a" + "*x" * 500, {"a": 1}, x=x, y=x)


def test_no_rows():
    with pytest.raises(FormulaError, match="no row to fit"):
        problem_for("a*x", {"a": 1}, weights=0 * X)
