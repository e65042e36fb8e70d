import numpy as np
import pytest
from numpy.random import default_rng
from sklearn.linear_model import lasso_path

import solver
from solver import L1, L2, Options
from solver.linear.matrix import DataMatrix
from solver.linear.scatter import Scatter
from solver.workspace import Workspace
from tests.solver.problems import data, linear


def finished(path, strength):
    path.move_to(strength)
    list(path)
    assert path.termination == "converged"
    return path.x


@pytest.mark.parametrize(("rows", "gram"), [(30, "auto"), (400, "auto"), (400, False)])
def test_a_path_follows_that_of_scikit_learn(rows, gram):
    matrix, targets = data("least_squares", rows, 40)
    problem = solver.LinearProblem(matrix, targets, solver.LeastSquares(), L1(1), intercept=False)
    alphas, expected, _ = lasso_path(matrix, targets, eps=0.02, tol=1e-13, max_iter=10**5)
    path = solver.Path(problem, Options(gram=gram))
    assert path.lambda_max() == pytest.approx(2 * alphas[0])
    for alpha, x in zip(alphas[::9], expected.T[::9], strict=True):
        assert finished(path, 2 * alpha) == pytest.approx(x, abs=1e-6)
    assert problem.penalty.strength == 1


@pytest.mark.parametrize("loss", ["logistic", "poisson", "multinomial"])
def test_lambda_max_is_where_the_first_penalised_coefficient_leaves_zero(loss):
    plain = linear(loss)
    factors = np.array([0, 1, 2, 0.5, 1, 1, 3, 1])
    problem = solver.LinearProblem(
        plain.design, plain.targets, plain.loss, L1(1), penalty_factors=factors
    )
    top = (path := solver.Path(problem)).lambda_max()
    assert not problem.split(finished(path, 1.001 * top))[0][..., 1:].any()
    assert problem.split(finished(path, 0.999 * top))[0][..., 1:].any()


def test_a_ridge_has_no_lambda_max():
    with pytest.raises(ValueError, match="l1 part"):
        solver.Path(linear(penalty=L2(1))).lambda_max()


@pytest.mark.parametrize("density", [1, 0.3, 0.02])
def test_the_table_of_a_scatter_has_the_errors_of_its_rows(density):
    random = default_rng(0)
    matrix, targets = data("least_squares", 5000, 12, density=density)
    scale, shift, weights = random.random(12), 100 * random.random(12), random.integers(0, 3, 5000)
    design = DataMatrix(solver.Design(matrix, scale, shift), Workspace())
    first = np.arange(5000) < 1234
    whole = Scatter.of(design, targets, weights * first) + Scatter.of(
        design, targets, weights * ~first
    )
    rows, values = whole.table()
    x = random.standard_normal(12)
    errors = matrix @ (scale * x) - targets
    assert len(rows) <= 14
    assert np.mean((rows @ x - shift @ x - values) ** 2) == pytest.approx(
        np.average(errors**2, weights=weights), rel=1e-10
    )


@pytest.mark.parametrize("mean", [0, 0.2, 1e7])
def test_a_scatter_keeps_its_digits_wherever_the_mean_lies(mean):
    table = default_rng(0).normal(mean, 1, (301, 6))
    design = DataMatrix(solver.Design(table[:, :-1].copy()), Workspace())
    scatter = Scatter.of(design, table[:, -1], np.full(301, 1 / 301))
    assert scatter.mean == pytest.approx(table.mean(axis=0), rel=1e-12)
    assert scatter.products == pytest.approx(np.cov(table.T, bias=True), abs=1e-12)


@pytest.mark.parametrize("gap", [0, 1e-8, 1e-6])
def test_a_path_sees_the_difference_between_nearly_equal_columns(gap):
    matrix, targets = data("least_squares", 400, 6)
    matrix[:, 1] = matrix[:, 0] + gap * matrix[:, 1]
    path = solver.Path(solver.LinearProblem(matrix, targets, solver.LeastSquares(), L2(1), False))
    finished(path, 0)
    least = np.mean((matrix @ np.linalg.lstsq(matrix, targets)[0] - targets) ** 2)
    assert path.outcome().objective == pytest.approx(least, rel=1e-6)


def test_an_interrupted_search_for_lambda_max_gives_no_number():
    assert np.isnan(solver.Path(linear(penalty=L1(1)), interrupted=lambda: True).lambda_max())


def test_a_run_goes_on_from_the_snapshot_of_a_path():
    problem = linear("least_squares", L2(0.1), rows=400)
    run = solver.Run(problem, snapshot=solver.Path(problem).snapshot())
    list(run)
    assert run.x == pytest.approx(solver.solve(problem).x)


def falling(path, count=30):
    """Each lambda of a grid that ends at 3% of the largest, with a stop for it."""
    strengths = path.lambda_max() * np.geomspace(1, 0.03, count)
    return [(strength, solver.Stop(1e-3 * strength)) for strength in strengths]


@pytest.mark.parametrize("loss", ["least_squares", "logistic", "huber", "poisson", "multinomial"])
@pytest.mark.parametrize("bounds", [None, (-0.1, 0.3)])
def test_looking_ahead_saves_iterations_and_changes_no_answer(loss, bounds):
    plain = linear(loss)
    problem = solver.LinearProblem(plain.design, plain.targets, plain.loss, L1(1), bounds=bounds)
    ahead, behind = (solver.Path(problem, Options(gram=False)) for _ in range(2))
    iterations = np.zeros(2)
    for strength, stop in falling(ahead):
        ahead.look_ahead(strength, stop)
        for at, path in enumerate([ahead, behind]):
            path.move_to(strength, stop)
            iterations[at] += list(path)[-1].iteration
        assert ahead.termination == "converged"
        assert ahead.outcome().objective == pytest.approx(behind.outcome().objective, rel=1e-6)
    assert iterations[0] < iterations[1] / 2


def test_a_look_ahead_is_dropped_for_another_lambda():
    path = solver.Path(linear(penalty=L1(1)))
    *grid, (last, _) = falling(path, 10)
    for strength, _ in grid:
        x = finished(path, strength)
    path.look_ahead(last)
    assert (path.x == x).all()
    path.move_to(last / 2)
    assert (path.x == x).all()


@pytest.mark.parametrize(
    ("loss", "density", "order"),
    [("logistic", 1, "C"), ("logistic", 1, "F"), ("logistic", 0.3, "C"), ("multinomial", 1, "C")],
)
def test_a_shared_pass_gives_each_path_its_own_gradient(loss, density, order):
    matrix, targets = data(loss, 403, 330, density=density)
    matrix, random = np.asarray(matrix, order=order) if density == 1 else matrix, default_rng(0)
    designs = [solver.Design(matrix, *random.uniform(0.5, 1, (2, 330))) for _ in range(7)]
    problems = [
        solver.LinearProblem(each, targets, linear(loss).loss, L1(1), True, random.random(403))
        for each in designs
    ]
    paths = [solver.Path(problem) for problem in problems]
    for strength, stop in falling(paths[0], 60)[6:10]:
        for path in paths:
            path.look_ahead(strength, stop)
        solver.Path.share_pass(paths)
        for path in paths:
            path.move_to(strength, stop)
        starts = [(path.x, path.gradient) for path in paths]
        for path in paths:
            list(path)
    for problem, (x, gradient) in zip(problems, starts, strict=True):
        assert gradient == pytest.approx(solver.Run(problem, start=x).gradient, abs=1e-12)
