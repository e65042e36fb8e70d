"""Inputs that broke other tools."""

import tracemalloc

import numpy as np
import pytest
from scipy import sparse
from scipy.special import expit

import solver
from solver import L2, Design, LinearProblem, Logistic, NumericalError, Options, Stop, solve
from tests.solver.problems import LOSSES, data, linear

BOTH_PRESETS = pytest.mark.parametrize(
    "options", [Options(), Options(preset="paper", subsolver="exact")], ids=["auto", "paper"]
)


def newton_optimum(matrix, signs, strength):
    rows = signs[:, None] * np.column_stack([matrix, np.ones(len(signs))])
    ridge, x = np.append(np.full(matrix.shape[1], 2 * strength), 0), np.zeros(rows.shape[1])
    for _ in range(12):
        wrong = expit(-rows @ x)
        hessian = rows.T * (wrong * (1 - wrong)) @ rows / len(signs) + np.diag(ridge)
        x -= np.linalg.solve(hessian, ridge * x - wrong @ rows / len(signs))
    return np.logaddexp(0, -rows @ x).mean() + ridge @ x**2 / 2


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("shape", [(200, 6), (1500, 300), (40, 300)])
def test_one_column_times_1e4_and_another_plus_1e4(shape, form):
    matrix, signs = data(rows=shape[0], columns=shape[1])
    matrix[:, 0] *= 1e4
    matrix[:, 1] += 1e4
    outcome = solve(LinearProblem(form(matrix), signs, Logistic(), L2(1e-3)))
    assert outcome.termination == "converged"
    assert outcome.objective == pytest.approx(newton_optimum(matrix, signs, 1e-3), abs=1e-9)


def with_column_times(factor, loss="logistic", strength=1e-3, scale=None):
    matrix, targets = data(loss)
    matrix[:, 2] *= factor
    return LinearProblem(Design(matrix, scale), targets, LOSSES[loss], L2(strength))


@pytest.mark.parametrize("loss", LOSSES)
def test_a_column_of_1e100_gives_the_true_optimum(loss):
    outcome = solve(with_column_times(1e100, loss, strength=0))
    assert outcome.objective == pytest.approx(solve(with_column_times(1, loss, 0)).objective)
    assert (outcome.termination, outcome.iterations < 100) == ("converged", True)
    assert "as far as float64 can tell" in outcome.message


@pytest.mark.parametrize("loss", LOSSES)
def test_a_column_that_bars_a_literal_tolerance_is_named(loss):
    outcome = solve(with_column_times(1e100, loss, strength=0), stop=Stop(1e-5))
    assert (outcome.termination, outcome.iterations < 100) == ("stalled", True)
    assert "column 3 " in outcome.warnings[0]


@BOTH_PRESETS
def test_a_column_that_overflows_is_named_and_scaling_mends_it(options):
    with pytest.raises(NumericalError, match="Scale the data") as refusal:
        solve(with_column_times(1e200), options)
    assert refusal.value.column == 2
    scaled = with_column_times(1e200, scale=np.where(np.arange(8) == 2, 1e-200, 1))
    assert solve(scaled, options).objective == pytest.approx(solve(with_column_times(1)).objective)


@BOTH_PRESETS
def test_a_column_of_1e_minus_208_counts_as_none(options):
    outcome = solve(with_column_times(1e-208), options)
    assert outcome.termination == "converged"
    assert outcome.objective == pytest.approx(solve(with_column_times(0)).objective)


@BOTH_PRESETS
def test_extreme_lambdas(options):
    matrix, signs = data()
    share = (signs > 0).mean()
    entropy = -share * np.log(share) - (1 - share) * np.log(1 - share)
    for strength, expected in (1e200, entropy), (1e-200, newton_optimum(matrix, signs, 0)):
        outcome = solve(LinearProblem(matrix, signs, Logistic(), L2(strength)), options)
        assert outcome.termination == "converged"
        assert outcome.objective == pytest.approx(expected)


@pytest.mark.parametrize("loss", ["logistic", "multinomial"])
def test_separable_classes_need_a_positive_lambda(loss):
    outcome = solve(linear(loss, L2(0), rows=10, columns=12))
    assert "no finite minimiser" in outcome.warnings[0]
    assert "lambda > 0" in outcome.warnings[0]
    assert not solve(linear(loss, rows=10, columns=12)).warnings
    assert not solve(linear(loss, L2(0), rows=200)).warnings


@pytest.mark.parametrize("seed", range(4))
def test_separable_classes_followed_to_the_last_digit_still_give_a_result(seed):
    problem = linear("multinomial", L2(0), rows=5, columns=6, seed=seed)
    outcome = solve(problem, stop=Stop(0, 300))
    assert outcome.objective < 1e-12
    assert "separable" in outcome.warnings[0]


@BOTH_PRESETS
@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_duplicate_constant_and_zero_columns_with_lambda_0(form, loss, options):
    matrix, targets = data(loss, rows=150, columns=3)
    padded = np.column_stack([matrix, matrix[:, 0], np.full(150, 7.0), np.zeros(150)])
    outcome = solve(LinearProblem(form(padded), targets, LOSSES[loss], L2(0)), options)
    assert outcome.termination == "converged"
    plain = solve(LinearProblem(matrix, targets, LOSSES[loss], L2(0)))
    assert outcome.objective == pytest.approx(plain.objective, abs=1e-9)


@pytest.mark.parametrize(
    "options",
    [
        Options(),
        Options(subsolver="krylov"),
        Options(preset="paper"),
        Options(preset="paper", block_size=2, selection="random"),
        Options(method="bcd2"),
    ],
)
@pytest.mark.parametrize("loss", ["logistic", "least_squares"])
def test_an_unreachable_tolerance_stalls_soon_at_the_best_point(loss, options):
    outcome = solve(linear(loss, rows=200, columns=4), options, Stop(1e-30))
    assert outcome.termination == "stalled"
    assert outcome.gradient_norm < 1e-14
    assert outcome.iterations < 600
    assert "Loosen the tolerance" in outcome.message


def test_uneven_progress_below_the_round_off_of_f_is_not_a_stall():
    matrix, counts = data("poisson", rows=20, columns=1500)
    matrix *= 10 ** np.random.default_rng(0).uniform(-3, 4, 1500)
    outcome = solve(LinearProblem(matrix, 50 * counts, solver.Poisson(), L2(1e-6)))
    assert outcome.termination == "converged"


def test_huge_counts_overflow_a_trial_and_not_the_run():
    class Watched(solver.Poisson):
        def terms(self, eta, targets):
            tried.append(eta.max())
            return super().terms(eta, targets)

    (matrix, counts), tried = data("poisson"), []
    run = solver.Run(
        LinearProblem(matrix, 1e6 * counts, Watched(), L2(1e-3)),
        stop=Stop(1e-4),
        start=np.full(9, 0.01),  # From zero, the first iteration finds the counts' level at once.
    )
    assert np.isfinite([record.objective for record in run]).all()
    assert max(tried) > 710
    assert run.termination == "converged"


@pytest.mark.parametrize("options", [Options(), Options(preset="paper")], ids=["auto", "paper"])
def test_memory_follows_the_nonzeros_with_millions_of_columns(options):
    random, columns = np.random.default_rng(0), 2_000_000
    matrix = sparse.random_array((500, columns), density=1e-5, rng=random, format="csr")
    design = Design(matrix, np.full(columns, 2.0))
    problem = LinearProblem(design, random.choice([-1, 1], 500), Logistic(), L2(1e-3))
    tracemalloc.start()
    records = list(solver.Run(problem, options, Stop(max_iterations=10)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert records[-1].objective < records[0].objective
    assert records[-1].block_size <= matrix.nnz + 1
    assert peak < min(
        20 * 8 * columns, solver.estimate_memory(500, columns, matrix.nnz, 1, options)
    )
