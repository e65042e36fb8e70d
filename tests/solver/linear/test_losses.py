"""Losses, penalties, weights and scaling, against scikit-learn and SciPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize
from sklearn.linear_model import LogisticRegression, PoissonRegressor, Ridge

import solver
from solver import Design, LinearProblem, Options, Stop, solve
from solver.arrays import ALL
from solver.workspace import Workspace
from tests.solver.problems import LOSSES, RIDGE, SPARSITY, data, plain_gradient, plain_objective

WEIGHTS = np.random.default_rng(1).integers(0, 4, 60)


@pytest.mark.parametrize("loss", ["least_squares", "logistic", "poisson", "multinomial"])
@pytest.mark.parametrize("density", [1.0, 0.4])
def test_the_optimum_is_scikit_learns(loss, density):
    matrix, targets = data(loss, density=density)
    total = RIDGE.strength * WEIGHTS.sum()
    peer = {
        "least_squares": Ridge(total, tol=1e-14),
        "poisson": PoissonRegressor(alpha=2 * RIDGE.strength, tol=1e-12, solver="newton-cholesky"),
    }.get(loss, LogisticRegression(C=1 / (2 * total), tol=1e-12, solver="newton-cg"))
    peer.fit(matrix, targets, sample_weight=WEIGHTS)
    problem = LinearProblem(matrix, targets, LOSSES[loss], RIDGE, weights=WEIGHTS)
    outcome = solve(problem, stop=Stop(1e-9))
    expected = plain_objective(problem, problem.join(peer.coef_, peer.intercept_))
    assert outcome.objective == pytest.approx(expected, abs=1e-12)
    coefficients, intercept = problem.split(outcome.x)
    assert coefficients == pytest.approx(peer.coef_.squeeze(), abs=1e-6)
    assert intercept == pytest.approx(np.squeeze(peer.intercept_), abs=1e-6)


@pytest.mark.parametrize("penalty", [RIDGE, solver.SmoothedLp(1e-2, 0.5, 0.5)])
@pytest.mark.parametrize("loss", LOSSES)
def test_the_optimum_is_scipys(loss, penalty):
    problem = LinearProblem(*data(loss, columns=4), LOSSES[loss], penalty, weights=WEIGHTS)
    peer = minimize(
        lambda x: plain_objective(problem, x), np.zeros(problem.size), jac="cs", tol=1e-9
    )
    assert solve(problem).objective == pytest.approx(peer.fun, abs=1e-9)


@given(
    st.sampled_from(list(LOSSES)),
    st.sampled_from([RIDGE, SPARSITY]),
    st.sampled_from([1.0, 0.5]),
    st.booleans(),
    st.booleans(),
    st.booleans(),
)
def test_derivatives_match_the_plain_formulas(loss, penalty, density, intercept, scaled, whole):
    random = np.random.default_rng(0)
    matrix, targets = data(loss, columns=4, density=density)
    design = Design(matrix, *random.random((2, 4))) if scaled else matrix
    problem = LinearProblem(design, targets, LOSSES[loss], penalty, intercept, WEIGHTS)
    x, block = random.standard_normal(problem.size) / 3, ALL if whole else np.array([-1, 0, 2])
    block = block if whole else block % problem.size
    point = problem.point(x, Options(preset="paper").resolved(), Workspace(), {})
    nudges = 1e-6 * np.eye(problem.size)[block]
    rows = [plain_gradient(problem, x + e) - plain_gradient(problem, x - e) for e in nudges]
    expected, hessian = np.array(rows)[:, block] / 2e-6, point.hessian(block)
    step = random.standard_normal(hessian.size) / 3

    assert point.value == pytest.approx(plain_objective(problem, x))
    assert point.gradient(block) == pytest.approx(plain_gradient(problem, x)[block])
    assert hessian.dense() == pytest.approx(expected, abs=1e-7)
    assert hessian.diagonal() == pytest.approx(expected.diagonal(), abs=1e-7)
    assert hessian.dot(step) == pytest.approx(expected @ step, abs=1e-7)
    trial = point.moved(block, step)
    assert trial.value == pytest.approx(plain_objective(problem, trial.x))


def test_losses_stay_finite_far_out():
    eta, ones = np.array([[-1e6], [1e6]]), np.ones((2, 1))
    assert solver.Logistic().terms(eta, ones).value.ravel().tolist() == [1e6, 0]
    assert solver.Huber(1.0).terms(1e90 * eta, ones).slope.ravel().tolist() == [-1, 1]
    value = solver.Multinomial(2).terms(np.hstack([0 * eta, eta]), ones).value
    assert value.ravel().tolist() == [1e6, 0]


def test_sparse_recovery_finds_the_true_support():
    random = np.random.default_rng(3)
    matrix, truth = random.random((600, 600)), np.zeros(600)
    truth[random.choice(600, 6, replace=False)] = [1, -1, 1, 1, -1, -1]
    penalty = solver.SmoothedLp(1e-2, 1e-2, 0.5)
    targets = matrix @ truth + 1e-3 * random.standard_normal(600)
    outcome = solve(LinearProblem(matrix, targets, solver.LeastSquares(), penalty, intercept=False))
    threshold = solver.support_threshold(penalty, outcome.x)
    assert outcome.termination == "converged"
    assert np.array_equal(np.abs(outcome.x) > threshold, truth != 0)
    assert penalty.curvature(np.array([threshold])) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("weights", [np.zeros(60), -np.ones(60), np.ones(3), np.full(60, np.nan)])
def test_bad_weights_are_refused(weights):
    with pytest.raises(ValueError, match="weights"):
        LinearProblem(*data(), solver.Logistic(), RIDGE, weights=weights)
