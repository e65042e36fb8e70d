"""What the core gives any smooth function."""

import numpy as np
import pytest
from scipy import sparse

from solver import NumericalError, Options, Run, SmoothProblem, Stop, solve
from solver.symmetric import Banded, Dense
from solver.workspace import Workspace


def separable(size, value, slope, curvature, form=np.diag):
    return SmoothProblem(size, lambda x: value(x).sum(), slope, lambda x: form(curvature(x)))


def double_wells(size, form):
    return separable(size, lambda x: (x * x - 1) ** 2, lambda x: 4 * x * (x * x - 1),
                     lambda x: 12 * x * x - 4, form)  # fmt: skip


@pytest.mark.parametrize(
    ("size", "form"),
    [
        (3, np.diag),
        (3, sparse.diags_array),
        (1200, lambda d: Banded(d[None])),
        (80, lambda d: d.__mul__),
    ],
    ids=["dense", "sparse", "banded", "products"],
)
def test_auto_leaves_a_saddle_that_it_starts_on(size, form):
    outcome = solve(double_wells(size, form))
    assert outcome.termination == "converged"
    assert np.abs(outcome.x) == pytest.approx(1)


def test_the_paper_stops_on_a_saddle():
    assert solve(double_wells(3, np.diag), Options(preset="paper")).iterations == 0


@pytest.mark.parametrize(
    "problem",
    [
        separable(2, lambda x: x, np.ones_like, np.zeros_like),
        separable(2, lambda x: -x * x, lambda x: -2 * x, lambda x: 0 * x - 2),
        separable(1, lambda x: -np.exp(x), lambda x: -np.exp(x), lambda x: -np.exp(x)),
    ],
)
def test_an_unbounded_function_is_called_so(problem):
    outcome = solve(problem)
    assert (outcome.termination, outcome.iterations < 200) == ("unbounded", True)
    assert np.isfinite([outcome.objective, outcome.gradient_norm]).all()


BARRIER = separable(1, lambda x: x - np.log(x), lambda x: 1 - 1 / x, lambda x: 1 / x**2)


@pytest.mark.parametrize("preset", ["auto", "paper"])
def test_a_nan_trial_is_rejected_and_sigma_grows(preset):
    run = Run(BARRIER, Options(preset=preset, sigma0=1e-6, subsolver="exact"), start=[10])
    first, second, *_ = run
    assert (second.accepted, second.rho, second.objective) == (False, None, first.objective)
    assert second.sigma > first.sigma
    assert run.x == pytest.approx([1], abs=1e-5)


def test_a_start_outside_the_domain_is_refused():
    with pytest.raises(NumericalError, match="start elsewhere"):
        solve(BARRIER, start=[-1])


@pytest.mark.parametrize(("factor", "offset"), [(1e-60, 0), (1e60, 0), (1, 1e18)])
def test_the_units_and_the_level_of_f_do_not_stall_it(factor, offset):
    problem = separable(
        2,
        lambda x: offset + factor * np.cosh(x - np.pi),
        lambda x: factor * np.sinh(x - np.pi),
        lambda x: factor * np.cosh(x - np.pi),
    )
    outcome = solve(problem, stop=Stop(0))
    assert outcome.x == pytest.approx([np.pi] * 2, rel=1e-13)
    assert outcome.iterations < 200


def test_banded_and_tiled_factorisations_solve_like_numpy():
    random, size = np.random.default_rng(0), 1100
    bands = random.standard_normal((3, size))
    bands[1, -1:] = bands[2, -2:] = 0
    lower = sparse.dia_array((bands, [0, -1, -2]), shape=(size, size)).toarray()
    matrix, scale, right = lower + np.tril(lower, -1).T, 1 + random.random(size), np.ones(size)
    expected = np.linalg.solve(matrix / np.outer(scale, scale) + 9 * np.eye(size), right)
    assert np.array_equal(Banded(bands).submatrix(np.arange(size)), matrix)
    for form in Banded(bands), Dense(matrix):
        assert form.dot(right) == pytest.approx(matrix @ right)
        assert form.scaled(scale, Workspace()).inverse(9.0, Workspace())(right) == pytest.approx(
            expected
        )
        assert form.inverse(0.0, Workspace()) is None
