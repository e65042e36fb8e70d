"""Models that are finite while a part of them is zero under a power, huge or infinite."""

import numpy as np
import pytest
from autograd import elementwise_grad
from scipy import optimize, special

from solver import solve
from solver.formulas import CurveFitProblem, CurveModel, ExpressionProblem, FormulaError
from tests.solver.formulas.test_derivatives import assert_derivatives_match_differences

DOSES = np.array([0, 0.3, 1, 3, 10, 30, 100, 300])
# Every range in which exp, its square or its product with a slope overflows or vanishes.
WIDE = np.linspace(-1500, 1500, 3001) + 0.25
BELOW_OVERFLOW = WIDE[WIDE < 709]


def fit_of(model, start, x, y):
    return CurveFitProblem(CurveModel(model, list(start)), start, {"x": x}, y)


@pytest.mark.parametrize(
    "model",
    [
        "1/(1 + (c/x)^h)",
        "1/(1 + c*x^(-h))",
        "1/(1 + 10^((log10(c) - log10(x))*h))",
        "sigmoid(h*log(x/c))",
        "h*exp(-c/x)",
        "erf(log(x/c)/h)",
        "exp(-(log(x) - c)^2/h)",
        "(1 - exp(-x/c))^h",
        "tanh(c/x)^h",
        "h*atan(c/x)",
        "h*acos(1 - x/c/300)",
        "atan2(c*x, h*x^2)",
        "sqrt(c*x + h*x^2)",
        "1/(1 + exp(c*(x - h)))",
        "exp(-c*exp(h*(x - 1)))",
        "(1 + exp(c*x))^(-h)",
        "(c*exp(-3*x))^h",
    ],
)
@pytest.mark.parametrize("h", [0.5, 1, 2.5])
def test_saturated_rows_have_the_derivatives_of_differences(model, h):
    assert_derivatives_match_differences(fit_of(model, {"c": 2, "h": h}, DOSES, np.cos(DOSES)))


def logistic(z):
    slope = special.expit(z) * special.expit(-z)
    return slope, -slope * np.tanh(z / 2)


def sech(z):
    return np.exp(np.log(2) - np.logaddexp(z, -z))


@pytest.mark.parametrize(
    ("model", "x", "derivatives"),
    [
        ("1/(1 + exp(-r*x))", WIDE, logistic),
        ("(1 + exp(-r*x))^-1", WIDE, logistic),
        ("1/(1 + 1/exp(r*x))", WIDE, logistic),
        ("1/(2 + expm1(-r*x))", WIDE, logistic),
        ("1/(1 + exp(1)^(-r*x))", WIDE, logistic),
        ("exp(r*x)/(1 + exp(r*x))", BELOW_OVERFLOW, logistic),
        ("log(1 + exp(r*x))", BELOW_OVERFLOW, lambda z: (special.expit(z), logistic(z)[0])),
        ("log1p(exp(r*x))", BELOW_OVERFLOW, lambda z: (special.expit(z), logistic(z)[0])),
        ("log(cosh(r*x))", WIDE[abs(WIDE) < 710], lambda z: (np.tanh(z), sech(z) ** 2)),
        ("asinh(sinh(r*x))", WIDE[abs(WIDE) < 710], lambda z: (1 + 0 * z, 0 * z)),
        ("2*atan(exp(r*x))", WIDE, lambda z: (sech(z), -sech(z) * np.tanh(z))),
        ("2*atan2(exp(r*x), 1)", WIDE, lambda z: (sech(z), -sech(z) * np.tanh(z))),
        (
            "1/cosh(r*x)^2",
            WIDE,
            lambda z: (-2 * sech(z) ** 2 * np.tanh(z), 4 * sech(z) ** 2 - 6 * sech(z) ** 4),
        ),
        (
            "exp(-exp(r*x))",
            WIDE,
            lambda z: (-np.exp(z - np.exp(z)), np.exp(2 * z - np.exp(z)) - np.exp(z - np.exp(z))),
        ),
    ],
)
@np.errstate(all="ignore")
def test_each_row_has_the_textbook_derivatives_however_far_out(model, x, derivatives):
    formula = CurveModel(model, ["r"]).formula
    first = elementwise_grad(lambda r: formula.evaluate({"r": r, "x": x}))
    slope, curvature = derivatives(x)
    np.testing.assert_allclose(first(np.ones_like(x)) / x, slope, atol=1e-13)
    np.testing.assert_allclose(
        elementwise_grad(first)(np.ones_like(x)) / x**2, curvature, atol=1e-13
    )


@pytest.mark.parametrize(
    ("model", "function", "x", "truth", "start"),
    [
        (
            "a + (100 - a)/(1 + (b/x)^c)",
            lambda x, a, b, c: a + (100 - a) / (1 + (b / x) ** c),
            DOSES,
            (4, 30, 1.1),
            (0, 100, 1),
        ),
        (
            "a/(1 + exp(-b*(x - c)))",
            lambda x, a, b, c: a / (1 + np.exp(-b * (x - c))),
            np.linspace(0, 2000, 401),
            (50, 0.05, 1010),
            (40, 1, 1000),
        ),
        (
            "a*exp(-exp(-b*(x - c)))",
            lambda x, a, b, c: a * np.exp(-np.exp(-b * (x - c))),
            np.linspace(0, 2000, 401),
            (50, 0.05, 1010),
            (40, 1, 1000),
        ),
    ],
)
@np.errstate(all="ignore")
def test_fits_are_scipys(model, function, x, truth, start):
    y = function(x, *truth) + np.random.default_rng(0).normal(0, 0.5, x.size)
    expected, covariance = optimize.curve_fit(function, x, y, start, xtol=1e-13, ftol=1e-13)
    problem = fit_of(model, dict(zip("abc", start, strict=True)), x, y)
    found = solve(problem, start=problem.start).x
    np.testing.assert_allclose(found, expected, rtol=1e-5)
    errors = list(problem.standard_errors(found).values())
    np.testing.assert_allclose(errors, np.sqrt(covariance.diagonal()), rtol=1e-3)


def test_an_expression_may_overflow_harmlessly():
    objective = "sum(1/(1 + exp(v)[::-1])) + log(sum(exp(v[1:]))) + v[-1]^2"
    start = {"v": [900, 400, 399, 1, 1e-200]}
    assert_derivatives_match_differences(ExpressionProblem(objective, start))


def test_a_column_of_zeros_is_no_edge():
    assert_derivatives_match_differences(
        fit_of("h + sqrt(x/c)", {"c": 2, "h": 1}, 0 * DOSES, DOSES)
    )


@pytest.mark.parametrize(
    "model",
    ["sqrt(a)*x", "sqrt(a*x)", "x*a^1.5", "1/(1 + (x + 1)/a)", "exp(log(a)) + x", "asin(1 - a*x)"],
)
def test_a_parameter_on_the_edge_of_the_domain_is_refused(model):
    with pytest.raises(FormulaError, match="derivative in a is not finite"):
        fit_of(model, {"a": 0}, DOSES, DOSES)


@pytest.mark.parametrize("objective", ["sum(sqrt(v))", "sum(atan(1/v))"])
def test_one_entry_on_the_edge_refuses_an_expression(objective):
    with pytest.raises(FormulaError, match=r"derivative in v\[1\] is not finite"):
        ExpressionProblem(objective, {"v": [1, 0]})


def test_a_harmless_infinity_is_not_blamed_for_a_start_outside_the_domain():
    with pytest.raises(FormulaError, match=r"log\(-1\)"):
        fit_of("exp(-1/x) + log(a)", {"a": -1}, DOSES, DOSES)
