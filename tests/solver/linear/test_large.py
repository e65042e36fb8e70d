"""What `auto` does on large matrices alone, tried on small ones against dense linear algebra."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import solver
from solver import L2, Design, LinearProblem, Run, Stop, solve
from solver.linear.columns import Columns
from solver.linear.hessian import LinearHessian
from solver.linear.matrix import DataMatrix
from solver.linear.products import column_moments
from solver.linear.tuning import rough
from solver.linear.tuning.arrow import Arrow
from solver.linear.tuning.heavy_rows import HeavyRows
from solver.workspace import Workspace
from tests.solver.problems import LOSSES, data, linear, plain_gradient, timeless


@pytest.fixture(autouse=True, scope="module")
def _every_matrix_is_large():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("solver.linear.matrix._SMALLEST_COMPILED", 0)
        patch.setattr("solver.linear.matrix._SMALLEST_SHARED", 0)
        patch.setattr("solver.linear.tuning.candidates._NARROWEST_WITH_HEAVY_ROWS", 20)
        yield


def transformed(stored, intercept, random, *, shifted=True):
    scale = 10 ** random.uniform(-1, 1, stored.shape[1])
    shift = scale * random.standard_normal(len(scale)) if shifted else None
    dense = (stored.toarray() if sparse.issparse(stored) else stored) * scale
    dense += shift if shifted else 0
    dense = np.column_stack([dense, np.ones(len(dense))]) if intercept else dense
    return DataMatrix(Design(stored, scale, shift), Workspace(compiles=True), intercept), dense


def softmax_hessian(matrix, dense, outputs, random):
    """With its plain form. One output has no coupling."""
    weights = random.dirichlet(np.ones(outputs + (outputs == 1)), len(dense))[:, :outputs].copy()
    coupling = weights if outputs > 1 else None
    ridge = np.repeat(np.arange(matrix.width) < matrix.features, outputs) * 0.1
    by_row = [np.diag(each) - (outputs > 1) * np.outer(each, each) for each in weights]
    plain = sum(np.kron(np.outer(row, row), each) for row, each in zip(dense, by_row, strict=True))
    return LinearHessian(Columns(matrix, outputs), weights, coupling, ridge), plain + np.diag(ridge)


@given(st.integers(1, 23), st.integers(1, 40), st.integers(1, 19), st.booleans())
def test_compiled_products_equal_plain_ones(rows, columns, outputs, intercept):
    random = np.random.default_rng(rows)
    matrix, dense = transformed(random.standard_normal((rows, columns)), intercept, random)
    v, u = random.standard_normal((matrix.width, outputs)), random.random((rows, outputs))
    hessian, plain = softmax_hessian(matrix, dense, outputs, random)
    assert matrix.times(v) == pytest.approx(dense @ v)
    assert matrix.transposed_times(u) == pytest.approx(dense.T @ u)
    assert hessian.dot(v.ravel()) == pytest.approx(plain @ v.ravel())
    assert column_moments(matrix, u[:, :1]).squares == pytest.approx(dense.T**2 @ u[:, :1])


@given(st.integers(2, 23), st.integers(1, 20), st.integers(1, 19), st.booleans(), st.integers(0, 2))
def test_a_rough_copy_has_four_digits(rows, columns, outputs, intercept, form):
    random = np.random.default_rng(rows)
    stored = random.standard_normal((rows, columns))
    stored = [stored + 1e6, np.asfortranarray(stored), sparse.csr_array(stored * (stored > 0))][
        form
    ]
    matrix, dense = transformed(stored, intercept, random)
    hessian, plain = softmax_hessian(matrix, dense, outputs, random)
    product, v = rough.rough_copy(matrix, outputs)(hessian), random.standard_normal(len(plain))
    error = product.dot(v.astype(product.kind)) - plain @ v
    assert np.linalg.norm(error) <= 2e-4 * np.linalg.norm(plain @ v)


def table_with_categories(random, rows=300):
    codes = [np.eye(count)[random.integers(count, size=rows)] for count in (3, 40, 5)]
    return sparse.csr_array(np.hstack([random.standard_normal((rows, 2)), *codes]))


@pytest.mark.parametrize("intercept", [True, False])
def test_the_arrow_is_the_inverse_and_factorises_all_but_the_longest_category(intercept):
    random = np.random.default_rng(0)
    stored = table_with_categories(random)
    matrix, dense = transformed(stored, intercept, random, shifted=intercept)
    hessian, plain = softmax_hessian(matrix, dense, 1, random)
    arrow = Arrow(matrix)
    assert arrow.others == 1 + 2 + 3 + 5
    inverse = arrow.inverse(hessian.weights[:, 0], hessian.ridge)
    assert inverse(plain) == pytest.approx(np.eye(len(plain)), abs=1e-5)


@pytest.mark.parametrize("outputs", [1, 3])
def test_heavy_rows_leave_a_symmetric_preconditioner_with_no_huge_eigenvalue(outputs):
    random = np.random.default_rng(0)
    stored = data(rows=60, columns=90, density=0.1)[0].toarray()
    stored[:4] = 3 * random.standard_normal((4, 90))
    matrix, dense = transformed(sparse.csr_array(stored), False, random, shifted=False)
    hessian, plain = softmax_hessian(matrix, dense, outputs, random)
    inverse = np.array(list(map(HeavyRows(matrix).invert(hessian), np.eye(len(plain)))))
    values = np.linalg.eigvals(inverse @ plain).real
    units = plain.diagonal() ** -0.5
    assert inverse == pytest.approx(inverse.T)
    assert 0 < values.max() / values.min() < np.linalg.cond(plain * units * units[:, None])


@settings(max_examples=80)
@given(st.integers(0, 10**6))
def test_the_answer_has_no_gradient(seed):
    random = np.random.default_rng(seed)
    name, (rows, columns) = random.choice(list(LOSSES)), random.integers([15, 2], [120, 40])
    stored, targets = data(name, rows, columns, density=random.choice([1, 0.3]), seed=seed)
    design = Design(stored, 10 ** random.uniform(-1, 1, columns), random.normal(size=columns))
    weights = random.integers(0, 6, rows) if random.random() < 0.5 else None
    penalty = L2(10 ** random.uniform(-4, 0)) if seed % 4 else solver.SmoothedLp(0.01, 0.1, 0.5)
    problem = LinearProblem(design, targets, LOSSES[name], penalty, seed % 3 > 0, weights)
    outcome = solve(problem)
    assert outcome.termination == "converged"
    assert np.linalg.norm(plain_gradient(problem, outcome.x)) <= 1e-6


def test_a_copy_that_cannot_tell_columns_apart_gives_way():
    matrix, targets = data("least_squares", rows=200)
    matrix[:, 1] = matrix[:, 0] + 1e-6 * matrix[:, 1]
    outcome = solve(LinearProblem(matrix, targets, solver.LeastSquares(), L2(0), False))
    assert outcome.iterations < 10
    assert outcome.x == pytest.approx(np.linalg.lstsq(matrix, targets)[0], rel=1e-6)


@pytest.mark.parametrize("units", [1e-25, 1e25])
@pytest.mark.parametrize("density", [1, 0.5])
def test_units_beyond_float32_do_not_change_the_answer(density, units):
    (matrix, labels), loss = data("multinomial", density=density), LOSSES["multinomial"]
    plain, extreme = (
        solve(LinearProblem(matrix * unit, labels, loss, L2(0.01 * unit**2))) for unit in (1, units)
    )
    assert extreme.objective == pytest.approx(plain.objective, rel=1e-8)


@pytest.mark.parametrize("loss", ["least_squares", "multinomial"])
@pytest.mark.parametrize("density", [1, 0.2])
def test_the_run_is_the_same_on_any_number_of_cores(loss, density):
    problem = linear(loss, rows=500, columns=60, density=density)
    one, three = (timeless(Run(problem, stop=Stop(1e-9), threads=lambda n=n: n)) for n in (1, 3))
    assert one == three


@pytest.mark.parametrize("density", [1, 0.2])
def test_a_run_survives_being_stopped_anywhere(density):
    problem = linear("multinomial", rows=40, columns=12, density=density)
    for patience in range(1, 60, 2):
        polls = iter(range(patience, -(10**6), -1))
        run = Run(problem, interrupted=lambda polls=polls: next(polls) == 0)
        for _ in range(2):
            list(run)
        assert np.linalg.norm(plain_gradient(problem, run.x)) <= 1e-6
