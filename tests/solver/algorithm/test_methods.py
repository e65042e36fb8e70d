"""Every method, selection and subsolver, on linear and on general problems."""

import numpy as np
import pytest

from solver import Options, Run, SmoothProblem, Stop, solve
from solver.linear.gram import GramPoint, wants_gram
from solver.linear.matrix import DataMatrix
from tests.solver.problems import RIDGE, SPARSITY, linear, plain_gradient, plain_objective, waves

SELECTIONS = ["greedy", "greedy_top", "greedy_blocks", "cyclic", "random"]
UPDATES = [
    {"method": "bcd1"},
    {"method": "bcd2"},
    *({"subsolver": name} for name in ("barzilai_borwein", "exact", "krylov", "auto")),
]


@pytest.mark.parametrize("preset", ["auto", "paper"])
@pytest.mark.parametrize("selection", SELECTIONS)
@pytest.mark.parametrize("update", UPDATES, ids=str)
def test_every_combination_converges(update, selection, preset):
    options = Options(preset=preset, selection=selection, block_size=3, **update)
    problem = linear(columns=4, density=0.5)
    assert np.linalg.norm(plain_gradient(problem, solve(problem, options).x)) <= 1e-6
    general = waves(4, 0, 3.0)
    assert np.linalg.norm(general.gradient(solve(general, options).x)) <= 1e-6


def test_a_tau_that_the_user_gives_is_met_under_auto():
    problem = linear("least_squares", rows=2000, columns=600)
    loose, tight = (
        solve(problem, Options(tau=tau, sigma0=1e-12), Stop(0, 1)) for tau in (None, 1e-9)
    )
    assert tight.gradient_norm < loose.gradient_norm / 100


@pytest.mark.parametrize("selection", ["greedy", "cyclic"])
def test_block_sizes_follow_the_list(selection):
    run = Run(linear(), Options(block_size=[1, 9, 2], selection=selection), Stop(0, 5))
    assert [record.block_size for record in run] == [None, 1, 9, 2, 2, 2]


def blocks_of(selection, iterations):
    run = Run(linear(), Options(selection=selection, block_size=3), Stop(0, iterations))
    return np.diff([run.x for _ in run], axis=0) != 0


def test_cyclic_visits_each_variable_once_a_sweep_and_random_does_not():
    assert (blocks_of("cyclic", 9).reshape(3, 3, 9).sum(axis=1) == 1).all()
    assert not (blocks_of("random", 9).reshape(3, 3, 9).sum(axis=1) == 1).all()


@pytest.mark.parametrize("selection", ["cyclic", "random"])
def test_cyclic_and_random_pay_for_one_whole_gradient_a_sweep(selection, monkeypatch):
    widths, product = [], DataMatrix.transposed_times
    monkeypatch.setattr(
        DataMatrix,
        "transposed_times",
        lambda self, u: widths.append(self.width) or product(self, u),
    )
    records = list(Run(linear(), Options(selection=selection, block_size=1), Stop(0, 27)))
    assert widths.count(9) == 4
    assert [r.iteration for r in records if r.gradient_norm is not None] == [0, 9, 18, 27]


@pytest.mark.parametrize(
    ("method", "expected"), [("bcd1", [1 - 8 / 8, 1 - 1e-3 / 8]), ("bcd2", [0, 1 - 1e-3 / 1e-2])]
)
def test_the_first_step_of_a_baseline(method, expected):
    curvature = np.array([8, 1e-3])
    bowl = SmoothProblem(
        2, lambda x: curvature @ x**2 / 2, lambda x: curvature * x, lambda x: np.diag(curvature)
    )
    outcome = solve(bowl, Options(method=method, preset="paper"), Stop(0, 1), start=[1, 1])
    assert outcome.x == pytest.approx(expected)


@pytest.mark.parametrize("density", [1.0, 0.3])
@pytest.mark.parametrize("q", [1, 4, 9])
@pytest.mark.parametrize("method", ["ibcn", "bcd2"])
def test_the_stored_gram_gives_the_same_run_as_the_residual(method, q, density):
    problem = linear("least_squares", SPARSITY, density=density)
    with_gram, without = (
        list(Run(problem, Options(method, "paper", q, gram=gram), Stop(1e-5, 30)))
        for gram in (True, False)
    )
    assert [r.objective for r in with_gram] == pytest.approx([r.objective for r in without], 1e-10)


def test_the_stored_gram_does_not_drift_as_the_objective_falls_by_orders():
    problem = linear("least_squares", type(RIDGE)(0))
    problem.targets = problem.design.matrix @ np.full(8, 1e4) + 1e-3 * problem.targets
    run = Run(problem, Options(block_size=2, gram=True), Stop(1e-8))
    for record in run:
        assert record.objective == pytest.approx(plain_objective(problem, run.x), rel=1e-6)
    assert isinstance(run._state.point, GramPoint)
    assert run.termination == "converged"


@pytest.mark.parametrize(
    ("block_size", "size", "rows", "wanted"),
    [(10, 500, 5000, True), ("auto", 500, 5000, False), (10, 50_000, 100, False)],
)
def test_gram_auto_needs_small_blocks_and_room(block_size, size, rows, wanted):
    assert wants_gram(Options(block_size=block_size).resolved(), size, rows * size) == wanted
