"""Each part of `auto`, against dense linear algebra."""

import tracemalloc
from functools import partial

import numpy as np
import pytest
from scipy import sparse

import solver
from solver import Design, LinearProblem, Options, Run, Stop, solve
from solver.linear.columns import Columns
from solver.linear.matrix import DataMatrix
from solver.linear.products import weighted_gram
from solver.linear.tuning import compressed
from solver.linear.tuning.diagonal import CentredDiagonal
from solver.linear.tuning.low_rank import LowRank, has_shared_factors
from solver.linear.tuning.row_space import RowSpace
from solver.linear.tuning.sampled import SampledHessian
from solver.workspace import Workspace
from tests.solver.problems import LOSSES, RIDGE, data, linear, plain_gradient

RANDOM = np.random.default_rng(0)
FACTORS = RANDOM.standard_normal((900, 5)) @ RANDOM.standard_normal((5, 60))
CASES = {
    "diagonal": (data(rows=2000, columns=20)[0], CentredDiagonal, 2),
    "sparse diagonal": (data(rows=4000, density=0.3)[0], CentredDiagonal, 2),
    "low rank": (9 * FACTORS + data(rows=900, columns=60)[0], partial(LowRank, rank=16), 15),
    "sampled": (FACTORS[:, :9], partial(SampledHessian, rows=300), 2),
    "row space": (FACTORS[:20], RowSpace, 1.01),
    "sparse row space": (data(rows=20, columns=200, density=0.02)[0], RowSpace, 1.01),
}


def scaled(stored, intercept):
    """A data matrix with wildly different column scales and offsets, and its dense form."""
    random, columns = np.random.default_rng(1), stored.shape[1]
    scale = 10 ** random.uniform(-1, 1, columns)
    shift = 5 * scale * random.standard_normal(columns)
    dense = (stored.toarray() if sparse.issparse(stored) else stored) * scale + shift
    dense = np.column_stack([dense, np.ones(len(dense))]) if intercept else dense
    return DataMatrix(Design(stored, scale, shift), Workspace(), intercept), dense


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("name", CASES)
def test_a_preconditioner_tames_the_matrices_that_it_is_for(name, intercept):
    stored, build, largest_condition = CASES[name]
    matrix, dense = scaled(stored, intercept)
    first, later = np.random.default_rng(2).uniform(0.5, 1, (2, len(dense))) / len(dense)
    ridge = np.where(np.arange(matrix.width) < matrix.features, 1e-2, 0)
    preconditioner = build(matrix)
    preconditioner.inverse(first, ridge)
    inverse = preconditioner.inverse(later, ridge)
    hessian = dense.T * later @ dense + np.diag(ridge)
    values = np.linalg.eigvals(inverse(hessian)).real
    assert np.linalg.cond(hessian) > 1e3
    assert 0 < values.max() / values.min() < largest_condition


def test_shared_factors_are_told_from_noise():
    noise = np.random.default_rng(0).random((900, 600))
    assert not has_shared_factors(DataMatrix(Design(noise), Workspace()), 64)
    assert has_shared_factors(DataMatrix(Design(noise + FACTORS[:, :1]), Workspace()), 64)


@pytest.mark.parametrize("density", [1.0, 0.2, 0.01])
def test_products_in_slabs_and_bands_equal_dense_ones(density):
    matrix, dense = scaled(data(rows=5000, columns=700, density=density)[0], intercept=True)
    random, block = np.random.default_rng(0), np.arange(700, 0, -3)
    v, u = random.standard_normal((701, 2)), random.random((5000, 1))
    np.testing.assert_allclose(matrix.times(v), dense @ v, atol=1e-8)
    np.testing.assert_allclose(matrix.transposed_times(u), dense.T @ u, atol=1e-8)
    np.testing.assert_allclose(weighted_gram(matrix, u), (u * dense).T @ (u * dense), atol=1e-6)
    part = DataMatrix(matrix.columns(block), Workspace())
    np.testing.assert_allclose(part.rows(slice(None)), dense[:, block], atol=1e-12)


def test_slow_convergence_buys_a_factorisation():
    random = np.random.default_rng(0)
    axes = np.linalg.qr(random.standard_normal((500, 500)))[0]
    matrix = random.standard_normal((1500, 500)) * np.logspace(0, -4, 500) @ axes
    problem = LinearProblem(
        matrix, random.standard_normal(1500), LOSSES["least_squares"], solver.L2(0)
    )
    outcome = solve(problem, stop=Stop(1e-9))
    assert (outcome.termination, outcome.iterations < 40) == ("converged", True)


@pytest.mark.parametrize("loss", ["logistic", "multinomial"])
def test_empty_columns_stay_out_of_the_block_unless_their_variable_must_move(loss):
    problem = linear(loss, rows=30, columns=150, density=0.005)
    used = np.unique(problem.design.matrix.indices)
    start, outputs = np.zeros(problem.size), problem.loss.outputs
    start[np.setdiff1d(np.arange(150), used)[0] * outputs] = 1
    run = Run(problem, start=start)
    assert {record.block_size for record in run} == {None, (len(used) + 2) * outputs}
    assert np.linalg.norm(plain_gradient(problem, run.x)) <= 1e-6


@pytest.mark.parametrize("layout", [np.asfortranarray, lambda a: np.hstack([a, a])[:, 1:9]])
def test_any_layout_is_read_and_never_written(layout):
    matrix, signs = data()
    stored = layout(matrix)
    stored.flags.writeable = False
    problem = LinearProblem(Design(stored, np.full(8, 2.0)), signs, LOSSES["logistic"], RIDGE)
    for options in Options(), Options(block_size=2):
        assert np.linalg.norm(plain_gradient(problem, solve(problem, options).x)) <= 1e-6


@pytest.mark.parametrize(
    ("loss", "options"),
    [
        ("logistic", Options()),
        ("logistic", Options(subsolver="exact")),
        ("least_squares", Options(block_size=50, gram=True)),
        ("multinomial", Options(preset="paper")),
    ],
)
@pytest.mark.parametrize("density", [1.0, 0.1])
def test_the_memory_estimate_covers_the_peak(density, loss, options):
    problem = linear(loss, rows=2500, columns=1500, density=density)
    nonzeros = None if density == 1 else problem.design.matrix.nnz
    tracemalloc.start()
    solve(problem, options, Stop(max_iterations=1 if options.subsolver else 20))
    peak = tracemalloc.get_traced_memory()[1] + 8 * problem.design.matrix.size
    tracemalloc.stop()
    assert peak <= solver.estimate_memory(2500, 1500, nonzeros, problem.loss.outputs, options)


def test_an_array_of_mostly_zeros_gives_the_run_of_its_sparse_form():
    matrix, signs = data(rows=1500, columns=1500, density=0.01)
    scale = np.linspace(1, 2, 1500)
    from_array, from_sparse = (
        list(Run(LinearProblem(Design(form, scale), signs, LOSSES["logistic"], RIDGE)))
        for form in (matrix.toarray(), matrix)
    )
    assert [r.objective for r in from_array] == pytest.approx([r.objective for r in from_sparse])
    assert compressed(Columns(DataMatrix(Design(matrix.toarray()), Workspace()), 1)).matrix.sparse


def test_fading_curvature_lengthens_the_steps():
    """On a falling exponential, plain Newton gains a factor of e at each iteration."""
    problem = LinearProblem(np.ones((3, 1)), np.zeros(3), LOSSES["poisson"], solver.L2(0), False)
    assert solve(problem, stop=Stop(np.exp(-20))).iterations <= 12


@pytest.mark.parametrize("options", [Options(), Options(block_size=3)])
def test_a_run_goes_on_after_its_predictions_are_recomputed(options, monkeypatch):
    monkeypatch.setattr("solver.linear.residual.UPDATES_BETWEEN_REFRESHES", 2)
    problem = linear()
    assert np.linalg.norm(plain_gradient(problem, solve(problem, options).x)) <= 1e-6


def test_residuals_far_above_hubers_delta_take_few_iterations():
    matrix, targets = data("huber", rows=500, columns=20)
    problem = LinearProblem(matrix, 1e5 * targets, LOSSES["huber"], solver.L2(1e-9))
    outcome = solve(problem)
    assert outcome.iterations < 60
    assert np.linalg.norm(plain_gradient(problem, outcome.x)) <= 1e-6


def test_a_large_fit_with_no_penalty_finds_what_nearly_equal_columns_hide():
    matrix, targets = data("least_squares", rows=6000, columns=800)
    targets += matrix[:, 1]
    matrix[:, 1] = matrix[:, 0] + 1e-7 * matrix[:, 1]
    outcome = solve(LinearProblem(matrix, targets, LOSSES["least_squares"], solver.L2(0)))
    assert outcome.objective < 0.5**2  # The variance of the noise.
