"""Bounds on expressions and curve fits."""

import numpy as np
import pytest
from autograd.tracer import getval
from scipy import optimize

from solver import Stop, solve
from solver.formulas import CurveFitProblem, CurveModel, ExpressionProblem, FormulaError
from solver.formulas.formula import Formula

TIMES = np.linspace(0, 5, 30)
DECAY = 3 * np.exp(-0.7 * TIMES) + np.random.default_rng(0).normal(0, 0.02, 30)


def minimised(objective, start, low, high):
    problem = ExpressionProblem(objective, dict(zip("xy", start, strict=False)), (low, high))
    return solve(problem, stop=Stop(max_iterations=300), start=problem.start)


@pytest.mark.parametrize(
    ("objective", "start", "low", "high", "best"),
    [
        # Units and depth do not matter.
        ("1e-12*x", [1], 0, 2, [0]),
        ("1e12*((x - 3)^2 + (y - x/4)^2)", [0, 0], 0, 2, [2, 0.5]),
        ("x^2 + 1e-9*y", [1, 1], -5, 5, [0, -5]),
        ("x", [1], -1e40, np.inf, [-1e40]),
        ("-exp(x)", [0], 0, 200, [200]),
        ("(x + y)^2 + x", [1, 1], -1e6, 1e6, [-1e6, 1e6]),
        # Saddles in a corner, with and without a way down.
        ("-x^2", [0], -2, 0, [-2]),
        ("-x*y", [0, 0], 0, 1, [1, 1]),
        ("x*y", [0, 0], [0, -1], [1, 0], [1, -1]),
        ("x*y", [0, 0], 0, 1, [0, 0]),
        # The domain ends on a bound.
        ("sqrt(x)", [1], 0, 4, [0]),
        ("x^1.5 + x", [2], 0, np.inf, [0]),
        ("x*log(x)", [0], 0, 4, [1 / np.e]),
        ("x - sqrt(1 - x^2)", [1], -1, 1, [-(0.5**0.5)]),
        ("(x - 1)^2 + sqrt(y)", [0, 0], 0, [9, 0], [1, 0]),
    ],
)
def test_an_expression_reaches_its_known_minimum(objective, start, low, high, best):
    outcome = minimised(objective, start, low, high)
    assert (outcome.termination, outcome.warnings) == ("converged", [])
    assert outcome.x == pytest.approx(best, rel=1e-6, abs=1e-6)


def test_a_value_that_is_undefined_on_a_bound_is_its_limit():
    outcome = minimised("-sin(x)/x", [1], 0, 2)
    assert (outcome.termination, outcome.x[0], outcome.objective) == ("converged", 0, -1)
    assert ["not defined with x exactly on a bound" in each for each in outcome.warnings] == [True]


def test_a_limit_that_cancels_is_not_believed():
    assert minimised("(exp(x) - 1)/x", [1], 0, 2).objective > 0.4


@pytest.mark.parametrize("objective", ["log(x)", "log(x) - log(x)/2"])
def test_a_pole_on_a_bound_is_no_minimum(objective):
    assert minimised(objective, [1], 0, 2).termination != "converged"


def test_a_bound_on_another_variable_does_not_hide_a_plunge():
    assert minimised("x - y", [1, 1], 0, [1, np.inf]).termination == "unbounded"


def test_bounds_outside_the_domain_are_refused():
    with pytest.raises(FormulaError, match="outside the domain"):
        minimised("log(x)", [1], -2, -1)


@pytest.fixture
def evaluated(monkeypatch):
    """Every set of values that a formula gets, autograd's included."""
    seen, evaluate = [], Formula.evaluate

    def recording(formula, values, *rest, **named):
        seen.append(values)
        return evaluate(formula, values, *rest, **named)

    monkeypatch.setattr(Formula, "evaluate", recording)
    return seen


def decay(times, a, k, c):
    return a * np.exp(-k * times) + c


def fitted(start, low, high):
    model = CurveModel("a*exp(-k*t) + c", ["a", "k", "c"])
    starts = dict(zip("akc", start, strict=True))
    problem = CurveFitProblem(model, starts, {"t": TIMES}, DECAY, bounds=(low, high))
    return problem, solve(problem, start=problem.start)


@pytest.mark.parametrize(
    ("start", "low", "high"),
    [
        ([1, 3, 0], [0, 0, 0.1], [9, 9, 1]),
        ([0, 0, 0], [0, 0, 0], [2, np.inf, 1]),
        ([9, 9, 9], [0, 0.9, -1], [2.5, 2, 1]),
        ([1, 1, 1], [0, 0, -1], [9, 9, 9]),
    ],
)
def test_a_curve_fit_matches_least_squares_and_stays_inside(start, low, high, evaluated):
    problem, outcome = fitted(start, low, high)
    problem.standard_errors(outcome.x)
    peer = optimize.least_squares(
        lambda x: decay(TIMES, *x) - DECAY, [1, 1, 0.5], bounds=(low, high), ftol=1e-15, xtol=1e-15
    )
    assert outcome.termination == "converged"
    assert outcome.x == pytest.approx(peer.x, abs=1e-6)
    for end in (low, high):
        assert ((outcome.x == end) == np.isclose(peer.x, end)).all()
    moved = (np.clip(start, low, high) != start).any()
    assert ["moved onto" in warning for warning in outcome.warnings] == [True] * int(moved)
    assert evaluated
    for values in evaluated:
        for name, least, most in zip("akc", low, high, strict=True):
            assert np.all((least <= getval(values[name])) & (getval(values[name]) <= most))


@pytest.mark.parametrize("most", [0.1, 1])
def test_a_parameter_on_a_bound_is_a_constant_in_the_standard_errors(most):
    problem, outcome = fitted([1, 1, 0.1], [0, 0, 0.1], [9, 9, most])
    _, covariance = optimize.curve_fit(lambda t, a, k: decay(t, a, k, 0.1), TIMES, DECAY)
    a, k = np.sqrt(covariance.diagonal())
    errors = problem.standard_errors(outcome.x)
    assert errors.pop("c") is None
    assert errors == pytest.approx({"a": a, "k": k}, rel=1e-4)
