import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from solver.formulas import CurveFitProblem, CurveModel, ExpressionProblem
from solver.formulas.operations import FUNCTIONS, REDUCTIONS, TWO_ARGUMENT_FUNCTIONS
from solver.symmetric import Banded
from tests.solver.formulas.classics import CHAIN


def dense_hessian(problem, x):
    hessian = problem.hessian(x)
    if isinstance(hessian, Banded):
        return hessian.submatrix(np.arange(problem.size))
    return hessian


def differences(function, x, step=1e-6):
    moves = step * np.eye(len(x))
    return np.array([(function(x + move) - function(x - move)) / (2 * step) for move in moves])


def assert_derivatives_match_differences(problem):
    x = problem.start
    gradient, hessian = problem.gradient(x), dense_hessian(problem, x)
    noise = 1e-7 * (1 + abs(problem.value(x)) + np.abs(gradient).max())
    np.testing.assert_allclose(gradient, differences(problem.value, x), rtol=1e-6, atol=noise)
    np.testing.assert_allclose(hessian, differences(problem.gradient, x), rtol=1e-6, atol=noise)


@pytest.mark.parametrize("name", sorted(FUNCTIONS.keys() - {*REDUCTIONS, *TWO_ARGUMENT_FUNCTIONS}))
def test_every_function_has_two_derivatives(name):
    y = 3 if name.endswith("cosh") else 0.7
    assert_derivatives_match_differences(ExpressionProblem(f"{name}(x*y)", {"x": 0.6, "y": y}))


def test_tanh_stays_differentiable_when_saturated():
    problem = ExpressionProblem("tanh(x)", {"x": 1000})
    assert dense_hessian(problem, problem.start).tolist() == [[0]]


def test_a_chain_has_scipys_derivatives_in_three_diagonals():
    x = np.random.default_rng(0).standard_normal(50)
    problem = ExpressionProblem(CHAIN, {"x": x.tolist()})
    assert problem.value(x) == pytest.approx(optimize.rosen(x), rel=1e-14)
    np.testing.assert_allclose(problem.gradient(x), optimize.rosen_der(x), rtol=1e-12)
    assert problem.hessian(x).entries.shape == (2, 50)
    np.testing.assert_allclose(dense_hessian(problem, x), optimize.rosen_hess(x), rtol=1e-12)


def test_a_large_coupled_hessian_is_only_ever_multiplied():
    x, v = np.random.default_rng(0).standard_normal((2, 10_000))
    problem = ExpressionProblem(f"{CHAIN} + sum(x)^2", {"x": x.tolist()})
    expected = optimize.rosen_hess_prod(x, v) + 2 * v.sum()
    np.testing.assert_allclose(problem.hessian(x)(v), expected, rtol=1e-9)


VECTORS = st.recursive(
    st.sampled_from(["v[:-2]", "v[1:-1]", "v[2:]", "v[:1:-1]", "(v^2)[1:][1:]"]),
    lambda inner: st.one_of(
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*"), inner),
        st.builds(
            str.format,
            st.sampled_from(
                ["sin({})", "-{}", "2*{}/3", "1/(2+cos({}))", "(a*{})", "({}+v[-1])", "({})^2"]
            ),
            inner,
        ),
        st.builds("({} * mean({}))".format, inner, inner),
    ),
    max_leaves=4,
)


@given(VECTORS)
def test_random_formulas_lose_no_entry_outside_their_band(vector):
    start = {"v": np.linspace(-0.9, 0.8, 14).tolist(), "a": 0.4}
    assert_derivatives_match_differences(ExpressionProblem(f"sum({vector}) + a", start))


@pytest.mark.parametrize("model", ["1/(1 + (x/c)^h)", "sqrt(c*x) + h", "c*x^h", "(x - c)^2*h"])
@pytest.mark.parametrize("h", [0.5, 1, 1.5])
def test_a_row_that_makes_the_base_of_a_power_zero_is_differentiable(model, h):
    x, start = np.arange(4.0), {"c": 2, "h": h}
    problem = CurveFitProblem(CurveModel(model, list(start)), start, {"x": x}, np.cos(x), x + 1)
    assert_derivatives_match_differences(problem)
