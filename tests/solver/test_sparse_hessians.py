import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import minimize

import solver
from solver.arrays import ALL
from solver.formulas import ExpressionProblem
from solver.general.hessian import BlockHessian
from solver.workspace import Interrupted, Workspace


def chain(size):
    return sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(size, size))


def grid(side):
    return sparse.kronsum(chain(side), chain(side))


def arrowhead(size, hubs):
    edge = sparse.csr_array(np.random.default_rng(0).normal(size=(size, hubs)))
    return sparse.block_array([[chain(size) + sparse.eye_array(size), edge], [edge.T, None]])


def shuffled(matrix):
    order = np.random.default_rng(0).permutation(matrix.shape[0])
    return matrix.tocsr()[order][:, order]


def hessian_of(matrix, block=ALL):
    size = matrix.shape[0]
    return BlockHessian(matrix, size, block, Workspace(), lambda: np.ones(size))


@pytest.mark.parametrize("form", [sparse.csc_matrix, sparse.coo_array, sparse.csr_array.toarray])
@pytest.mark.parametrize(
    "matrix", [chain(600), grid(24), arrowhead(600, 3), sparse.csr_array((600, 600))]
)
def test_a_sparse_factor_solves_like_numpy_and_only_if_positive_definite(matrix, form):
    matrix = shuffled(matrix)
    hessian, size = hessian_of(form(matrix)), matrix.shape[0]
    assert hessian.cheap_to_form
    np.testing.assert_array_equal(hessian.dense(), matrix.toarray())
    scale, shifts, right = 1 + np.random.default_rng(0).random((3, size))
    formed = hessian.formed().scaled(scale, Workspace())
    dense = matrix.toarray() / np.outer(scale, scale)
    values = np.linalg.eigvalsh(dense)
    np.testing.assert_allclose(formed.dot(right), dense @ right, atol=1e-12)
    np.testing.assert_allclose(formed.diagonal(), dense.diagonal())
    assert formed.norm_bound() >= abs(values).max()
    assert formed.inverse(-values[0] - 1e-8, Workspace()) is None
    assert formed.inverse(-values[0] + 1e-8, Workspace()) is not None
    expected = np.linalg.solve(dense + np.diag(shifts - values[0]), right)
    np.testing.assert_allclose(formed.inverse(shifts - values[0], Workspace())(right), expected)


def test_a_large_block_is_factorised_too():
    block, matrix = np.random.default_rng(0).permutation(900)[:700], grid(30).toarray()
    solve = hessian_of(matrix, block).formed().inverse(0.0, Workspace())
    np.testing.assert_allclose(matrix[np.ix_(block, block)] @ solve(np.ones(700)), 1)


def test_krylov_is_kept_where_it_is_cheaper():
    links = sparse.random_array((3000, 3000), density=1e-3, rng=0)
    well_conditioned = grid(100) + 4 * sparse.eye_array(10_000)
    for matrix in links + links.T, well_conditioned, np.ones((600, 600)), grid(400):
        assert not hessian_of(matrix).cheap_to_form
    assert hessian_of(grid(100)).cheap_to_form


def test_a_sparse_factorisation_can_be_stopped():
    workspace = Workspace()
    workspace.should_stop = lambda: True
    with pytest.raises(Interrupted):
        hessian_of(chain(600)).formed().inverse(0.0, workspace)


def test_an_ill_conditioned_chain_takes_few_iterations():
    matrix = shuffled(chain(1000))
    result = minimize(
        lambda x: (x - 1) @ matrix @ (x - 1) / 2,
        np.full(1000, -1),
        jac=lambda x: matrix @ (x - 1),
        hess=lambda x: matrix,
        method=solver.ibcn,
    )
    assert (result.success, result.nit < 20) == (True, True)
    np.testing.assert_allclose(result.x, 1, atol=1e-5)


@pytest.mark.parametrize(
    "objective",
    [
        "sum((x[:-1]^2 + x[-1]^2)^2) + sum(y)*a + a^2",
        "sum((x[1:] - y[:-1])^4 + sin(x*y)[1:]) + a",
        "sum(exp(a*x)/(2 + y[::-1]^2)) + (x[0] - x[-1])^2*3",
        "sum(x[::2]*x[1::2]*y[150:]) + mean(cos(y - a)) + sum(x[:4])^2",
    ],
)
def test_a_formula_that_is_sparse_but_not_banded_gets_a_matrix(objective):
    x, y = np.random.default_rng(0).normal(size=(2, 300)).tolist()
    problem = ExpressionProblem(objective, {"x": x, "a": 0.4, "y": y})
    hessian, start = problem.hessian(problem.start), problem.start
    assert sparse.issparse(hessian)
    move = 1e-6 * np.random.default_rng(1).normal(size=601)
    change = (problem.gradient(start + move) - problem.gradient(start - move)) / 2
    np.testing.assert_allclose(hessian @ move, change, rtol=1e-6, atol=1e-12)
