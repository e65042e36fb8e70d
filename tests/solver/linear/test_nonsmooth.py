"""l1 penalties, penalty factors and bounds, judged by optimality conditions written here."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import nnls
from scipy.special import expit, softmax
from sklearn.linear_model import Lasso

import solver
from solver import L1, L2, ElasticNet, Options, Stop
from solver.run import START_MOVED
from tests.solver.problems import LOSSES, data, linear, timeless

SLOPES = {
    solver.LeastSquares: lambda loss, eta, b: 2 * (eta - b),
    solver.Logistic: lambda loss, eta, b: -b * expit(-b * eta),
    solver.Huber: lambda loss, eta, b: (eta - b) / np.sqrt(1 + ((eta - b) / loss.delta) ** 2),
    solver.Poisson: lambda loss, eta, b: np.exp(eta) - b,
    solver.Multinomial: lambda loss, eta, b: softmax(eta, 1) - (b == np.arange(loss.classes)),
}


def violation(problem, x):
    """The steepest slope on which one variable could go downhill within its bounds."""
    design, loss, penalty = problem.design, problem.loss, problem.penalty
    matrix = design.matrix.toarray() if sparse.issparse(design.matrix) else design.matrix
    if design.scale is not None:
        matrix = matrix * design.scale + design.shift
    factors = np.ones(matrix.shape[1])
    factors = factors if problem.penalty_factors is None else problem.penalty_factors
    if problem.intercept:
        matrix, factors = np.column_stack([matrix, np.ones(len(matrix))]), np.append(factors, 0)
    eta = matrix @ x.reshape(-1, loss.outputs)
    slopes = problem.weights[:, None] * SLOPES[type(loss)](loss, eta, problem.targets[:, None])
    strength = penalty.strength * factors.repeat(loss.outputs)
    ratio = 0 if isinstance(penalty, L2) else 1 if isinstance(penalty, L1) else penalty.l1_ratio
    smooth, kink = (matrix.T @ slopes).ravel() + 2 * (1 - ratio) * strength * x, ratio * strength
    low, high = problem.bounds or (-np.inf, np.inf)
    assert ((low <= x) & (x <= high)).all()
    rightward = np.where(x < high, -smooth - np.where(x < 0, -kink, kink), 0)
    leftward = np.where(x > low, smooth + np.where(x > 0, kink, -kink), 0)
    return max(rightward.max(), leftward.max())


def assert_solves(problem, options=solver.run.DEFAULT_OPTIONS, tolerance=1e-6):
    outcome = solver.solve(problem, options, Stop(tolerance))
    assert outcome.termination == "converged"
    assert violation(problem, outcome.x) <= tolerance
    return outcome


def random_problem(seed):
    random = np.random.default_rng(seed)
    name, (rows, columns) = random.choice(list(LOSSES)), random.integers([15, 3], [90, 60])
    matrix, targets = data(name, rows, columns, seed=seed)
    matrix *= random.random(matrix.shape) < random.choice([0.3, 1])
    matrix *= 10 ** random.uniform(-1, 1, columns)
    if random.random() < 0.4:
        matrix[:, 1], matrix[:, 2] = matrix[:, 0], random.choice([0, 3])
    design = sparse.csr_array(matrix) if random.random() < 0.5 else matrix
    if random.random() < 0.4:
        design = solver.Design(design, random.uniform(0.5, 2, columns), random.normal(size=columns))
    strength, intercept = 10 ** random.uniform(-2.5, -0.5), random.random() < 0.7
    penalty = [L1(strength), ElasticNet(strength, random.random()), L2(strength)][seed % 3]
    size, bounds = (columns + intercept) * LOSSES[name].outputs, None
    if random.random() < 0.5 or isinstance(penalty, L2):
        ends = np.sort(random.choice([-0.3, -0.01, 0, 0, 0.02, 0.2], (2, size)), axis=0)
        bounds = tuple(np.where(random.random((2, size)) < 0.5, ends, [[-np.inf], [np.inf]]))
    factors = np.append(0, random.uniform(0.3, 3, columns - 1))
    return solver.LinearProblem(
        design,
        targets,
        LOSSES[name],
        penalty,
        intercept,
        random.integers(0, 6, rows) if random.random() < 0.5 else None,
        penalty_factors=factors if random.random() < 0.5 else None,
        bounds=bounds,
    )


@settings(max_examples=150)
@given(st.integers(0, 10**6))
def test_the_answer_meets_the_optimality_conditions(seed):
    assert_solves(random_problem(seed))


@pytest.mark.parametrize("density", [1, 0.1])
def test_the_lasso_has_the_zeros_of_scikit_learn(density):
    matrix, targets = data("least_squares", 80, 300, density=density)
    problem = solver.LinearProblem(matrix, targets, solver.LeastSquares(), L1(0.02))
    records = list(run := solver.Run(problem))
    expected = Lasso(0.01, tol=1e-13, max_iter=10**5).fit(matrix * 1.0, targets).coef_
    assert run.x[:-1] == pytest.approx(expected, abs=1e-6)
    assert ((run.x[:-1] == 0) == (expected == 0)).all()
    assert max(record.block_size for record in records[1:]) < 200


def test_non_negative_least_squares_matches_scipy():
    matrix, targets = data("least_squares", 70, 40)
    problem = solver.LinearProblem(
        matrix, targets, solver.LeastSquares(), L2(0), False, bounds=(0, np.inf)
    )
    x, expected = solver.solve(problem).x, nnls(matrix, targets)[0]
    assert x == pytest.approx(expected, abs=1e-9)
    assert ((x == 0) == (expected == 0)).all()


@pytest.mark.parametrize(
    "options",
    [
        {"selection": rule, "block_size": 3}
        for rule in ("greedy", "greedy_top", "greedy_blocks", "cyclic", "random")
    ]
    + [{"subsolver": name, "block_size": 5} for name in ("exact", "krylov", "barzilai_borwein")]
    + [{"method": name, "block_size": 3} for name in ("bcd1", "bcd2")]
    + [{"preset": "paper", "block_size": 4}],
    ids=str,
)
@pytest.mark.parametrize("loss", ["least_squares", "multinomial"])
def test_the_users_options_are_honoured(loss, options):
    problem = solver.LinearProblem(*data(loss), LOSSES[loss], L1(0.03), bounds=(-0.3, 0.4))
    records = list(run := solver.Run(problem, Options(**options), Stop(1e-5)))
    assert run.termination == "converged"
    assert violation(problem, run.x) <= 1e-5
    assert max(record.block_size for record in records[1:]) == options["block_size"]
    assert (np.diff([record.objective for record in records]) <= 0).all()


@pytest.mark.parametrize("density", [1, 0.2])
def test_a_block_too_large_to_factorise_is_solved_by_products(monkeypatch, density):
    monkeypatch.setattr("solver.linear.tuning.candidates._ALWAYS_FACTORISED", 10)
    problem = linear("multinomial", ElasticNet(3e-3, 0.3), rows=90, columns=120, density=density)
    assert np.count_nonzero(assert_solves(problem).x) > 128


def test_columns_that_float32_cannot_tell_apart_are_solved():
    matrix, targets = data("least_squares", 4000, 60)
    matrix[:, 1::2] = matrix[:, ::2] + 1e-4 * matrix[:, 1::2]
    assert_solves(solver.LinearProblem(matrix, targets, solver.LeastSquares(), L1(1e-7)))


@pytest.mark.parametrize("density", [1, 0.3])
def test_the_run_is_the_same_on_any_number_of_cores(density):
    problem = linear("logistic", L1(5e-3), rows=8000, columns=400, density=density)
    one, three = (timeless(solver.Run(problem, threads=lambda n=n: n)) for n in (1, 3))
    assert one == three


@pytest.mark.parametrize("density", [1, 0.3])
def test_a_run_survives_being_stopped_anywhere(density):
    problem = linear("logistic", L1(0.01), rows=80, columns=60, density=density)
    for patience in range(1, 60, 3):
        polls = iter(range(patience, -(10**6), -1))
        run = solver.Run(problem, interrupted=lambda polls=polls: next(polls) == 0)
        list(run)
        for continued in solver.Run(problem, snapshot=run.snapshot()), run:
            list(continued)
            assert continued.termination == "converged"
            assert violation(problem, continued.x) <= 1e-6


def test_a_start_outside_the_bounds_is_moved_and_that_is_said():
    problem = solver.LinearProblem(*data(), solver.Logistic(), L2(0.01), bounds=(-0.2, 0.2))
    run = solver.Run(problem, start=np.full(problem.size, 5.0))
    assert (run.x == 0.2).all()
    assert START_MOVED in solver.Run(problem, snapshot=run.snapshot()).outcome().warnings
    assert not solver.solve(problem, start=run.x).warnings


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        ({"bounds": (1, 0)}, "No number lies between"),
        ({"bounds": (np.nan, 1)}, "No number lies between"),
        ({"bounds": (np.zeros(3), 1)}, "one number or 9"),
        ({"penalty_factors": -np.ones(8)}, "none negative"),
    ],
)
def test_impossible_terms_are_refused(given, complaint):
    with pytest.raises(ValueError, match=complaint):
        solver.LinearProblem(*data(), solver.Logistic(), L1(0.1), **given)


def test_a_column_in_tiny_units_is_not_hidden_by_copies_of_others():
    for seed in range(10):
        random = np.random.default_rng(seed)
        plain, hidden = random.standard_normal((200, 10)), random.standard_normal(200)
        copies = np.tile(plain, 40) * random.uniform(0.5, 2, 400)
        matrix, targets = np.column_stack([copies, 1e-12 * hidden]), plain.sum(axis=1) + hidden
        problem = solver.LinearProblem(
            matrix, targets, solver.LeastSquares(), L2(0), False, bounds=(0, np.inf)
        )
        outcome = solver.solve(problem, stop=Stop(max_iterations=40))
        assert outcome.termination != "converged" or outcome.objective < 1e-6


def test_any_type_of_array_reaches_the_kernels():
    matrix, targets = data(density=0.5)
    matrix.data = matrix.data.repeat(2)[::2]
    for stored in matrix, matrix.toarray():
        design = solver.Design(stored, np.arange(1, 9), np.ones(8, np.float32))
        assert_solves(solver.LinearProblem(design, targets, solver.Logistic(), L1(0.01)))


def test_a_penalty_of_your_own_keeps_its_centre_within_bounds():
    class AboutOne(L2):
        def value(self, x):
            return super().value(x - 1)

        def slope(self, x):
            return super().slope(x - 1)

    free, boxed = (
        solver.solve(solver.LinearProblem(*data(), solver.Logistic(), AboutOne(0.1), bounds=ends))
        for ends in (None, (-50, 50))
    )
    assert boxed.x == pytest.approx(free.x, abs=1e-6)


def test_separation_by_an_unpenalised_column_is_told():
    matrix, _ = data()
    problem = solver.LinearProblem(
        matrix, np.sign(matrix[:, 0]), solver.Logistic(), L1(0.01), penalty_factors=range(8)
    )
    assert "penalty factor of 0" in solver.solve(problem).warnings[0]
