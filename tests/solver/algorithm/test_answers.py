"""`converged` means that the answer is right, in any units."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, sparse
from sklearn.linear_model import LinearRegression, LogisticRegression, PoissonRegressor

from benchmarks import nist
from solver import (
    L2,
    Design,
    Huber,
    LeastSquares,
    LinearProblem,
    Options,
    SmoothProblem,
    Stop,
    ibcn,
    solve,
)
from solver.formulas import CurveFitProblem, CurveModel, ExpressionProblem
from solver.linear.losses import Loss, Terms
from tests.solver.problems import LOSSES, data

UNIT = st.integers(-12, 12).map(lambda power: 10.0**power)
ORIGIN = st.sampled_from([0, 3, -1e3, 1e6])
NEWTON = {"solver": "newton-cholesky", "tol": 1e-13}


def several(strategy, count):
    return st.lists(strategy, min_size=count, max_size=count).map(np.array)


def hardly_more(outcome, plain):
    return outcome.iterations <= 1.5 * plain.iterations + 5


def expected_slopes(loss, matrix, targets):
    if loss == "huber":
        rows = np.column_stack([matrix, np.ones(len(matrix))])
        tight = dict.fromkeys(("xtol", "ftol", "gtol"), 1e-15)
        return optimize.least_squares(
            lambda x: rows @ x - targets, rows[0], loss="soft_l1", f_scale=0.7, **tight
        ).x[:-1]
    if loss == "multinomial":
        return (
            LogisticRegression(C=np.inf, solver="newton-cg", tol=1e-13).fit(matrix, targets).coef_
        )
    peer = {
        "least_squares": LinearRegression(),
        "logistic": LogisticRegression(C=np.inf, **NEWTON),
        "poisson": PoissonRegressor(alpha=0, **NEWTON),
    }[loss]
    return peer.fit(matrix, targets).coef_.squeeze()


@pytest.mark.parametrize("loss", LOSSES)
@given(units=several(UNIT, 3), origins=several(ORIGIN, 4), unit=UNIT, dense=st.booleans())
@settings(max_examples=25)
def test_units_and_origins_change_no_linear_fit(loss, units, origins, unit, dense):
    matrix, targets = data(loss, rows=120, columns=3)
    plain = solve(LinearProblem(matrix, targets, LOSSES[loss], L2(0)))
    moved = (matrix + origins[:3]) * units
    real = loss in ("least_squares", "huber")
    problem = LinearProblem(
        moved if dense else sparse.csr_array(moved),
        (targets + origins[3]) * unit if real else targets * (unit if loss == "poisson" else 1),
        Huber(0.7 * unit) if loss == "huber" else LOSSES[loss],
        L2(0),
    )
    outcome = solve(problem)
    slopes = problem.split(outcome.x)[0] * units / (unit if real else 1)
    slopes -= slopes.mean(axis=0) if loss == "multinomial" else 0
    assert outcome.termination == "converged"
    assert slopes == pytest.approx(expected_slopes(loss, matrix, targets), rel=1e-5)
    assert hardly_more(outcome, plain)


X = np.linspace(-10, 10, 41)
PEAK = 30 * np.exp(-((X - 1) ** 2) / 8) + 2 + np.random.default_rng(0).normal(0, 0.3, 41)


def fit_peak(units=(1, 1, 1), origins=(0, 0), height=1):
    """The width has a unit of its own."""
    (x_unit, y_unit, w_unit), (x_origin, y_origin) = units, origins
    start = [height * y_unit, x_origin * x_unit, 3 * x_unit / w_unit, y_origin * y_unit]
    model = CurveModel(f"a*exp(-((x-m)/(w*{w_unit}))^2/2) + c", list("amwc"))
    columns, targets = {"x": (X + x_origin) * x_unit}, (PEAK + y_origin) * y_unit
    problem = CurveFitProblem(model, dict(zip("amwc", start, strict=True)), columns, targets)
    outcome = solve(problem, start=problem.start)
    plain = outcome.x / [y_unit, x_unit, x_unit / w_unit, y_unit] - [0, x_origin, 0, y_origin]
    return outcome, plain


@given(several(UNIT, 3), several(ORIGIN, 2), st.sampled_from([0.1, 1, 300]))
@settings(max_examples=15)
def test_units_and_origins_change_no_curve_fit(units, origins, height):
    expected, _ = optimize.curve_fit(
        lambda x, a, m, w, c: a * np.exp(-(((x - m) / w) ** 2) / 2) + c,
        *(X, PEAK, [30, 1, 2, 2]),
        ftol=1e-15,
        xtol=1e-15,
    )
    outcome, parameters = fit_peak(units, origins, height)
    assert outcome.termination == "converged"
    assert parameters == pytest.approx(expected, rel=1e-6)
    assert hardly_more(outcome, fit_peak(height=height)[0])
    assert outcome.iterations < 30


def rosenbrock(units, origins, unit):
    def plain(x):
        return x / units - origins

    problem = SmoothProblem(
        2,
        lambda x: unit * optimize.rosen(plain(x)),
        lambda x: unit * optimize.rosen_der(plain(x)) / units,
        lambda x: unit * optimize.rosen_hess(plain(x)) / np.outer(units, units),
    )
    outcome = solve(problem, start=(np.array([-1.2, 1]) + origins) * units)
    return outcome, plain(outcome.x)


@given(several(UNIT, 2), several(ORIGIN, 2), UNIT)
def test_units_and_origins_change_no_minimum(units, origins, unit):
    outcome, x = rosenbrock(units, origins, unit)
    assert (outcome.termination, outcome.warnings) == ("converged", [])
    assert x == pytest.approx([1, 1], abs=3e-4)
    assert hardly_more(outcome, rosenbrock(np.ones(2), np.zeros(2), 1)[0])


def test_nists_linear_sets_reach_six_digits_scaled_or_not(data_dir):
    fits = list(nist.fit_linear(data_dir))
    assert len({each.name for each in fits}) == 11
    assert [each for each in fits if each.parameter_digits < 6 or each.iterations > 10] == []
    assert {each.termination for each in fits} == {"converged"}


@pytest.mark.parametrize("rows", [60, 20_000])
def test_nearly_dependent_columns_hide_no_step(rows):
    random = np.random.default_rng(0)
    matrix = random.standard_normal((rows, rows // 200 + 2))
    faint = random.standard_normal(rows)
    matrix[:, 1] = matrix[:, 0] + 1e-9 * faint
    targets = matrix[:, 0] + faint + 0.1 * random.standard_normal(rows)
    outcome = solve(LinearProblem(matrix, targets, LeastSquares(), L2(0), intercept=False))
    assert outcome.termination == "converged"
    assert outcome.objective == pytest.approx(np.linalg.lstsq(matrix, targets)[1][0] / rows, 1e-5)


def tiny_targets():
    matrix, targets = data("least_squares", columns=3)
    problem = LinearProblem(matrix, 1e-9 * targets, LeastSquares(), L2(0))
    return problem, 1e-9 * LinearRegression().fit(matrix, targets).coef_


@pytest.mark.parametrize(
    "options",
    [
        Options(block_size=2, gram=True),
        Options(block_size=1, selection="cyclic", gram=False),
        Options(subsolver="krylov"),
        Options(method="bcd2"),
    ],
)
def test_every_method_is_held_to_the_answer(options):
    problem, expected = tiny_targets()
    outcome = solve(problem, options)
    assert outcome.termination == "converged"
    assert outcome.x[:3] == pytest.approx(expected, abs=1e-3 * abs(expected).max())


@pytest.mark.parametrize(
    ("options", "stop"),
    [(Options(), Stop(1e-5)), (Options(), Stop(1e-7)), (Options(preset="paper"), Stop())],
)
def test_the_paper_and_any_other_tolerance_are_literal(options, stop):
    outcome = solve(tiny_targets()[0], options, stop)
    assert (outcome.termination, outcome.iterations) == ("converged", 0)


def test_a_small_gradient_at_the_iteration_limit_is_no_answer():
    assert solve(tiny_targets()[0], stop=Stop(max_iterations=0)).termination == "max_iterations"


def test_a_wrong_gradient_stalls_however_small_it_is():
    bowl = SmoothProblem(
        1, lambda x: 1e-9 * x @ x, lambda x: 2e-9 * (x - 5), lambda x: np.array([[2e-9]])
    )
    outcome = solve(bowl, start=[1])
    assert outcome.termination == "stalled"
    assert "not negligible" in outcome.message


def test_the_check_is_bounded_on_watsons_function():
    """Moré, Garbow and Hillstrom give the minimum for 12 variables."""
    powers = (np.arange(1, 30)[:, None] / 29) ** np.arange(12)
    slopes = np.column_stack([0 * powers[:, 0], powers[:, :-1] * np.arange(1, 12)])
    first, second = np.eye(12)[:2]

    def parts(x):
        residuals = [*(slopes @ x - (powers @ x) ** 2 - 1), x[0], x[1] - x[0] ** 2 - 1]
        rows = [*(slopes - 2 * (powers @ x)[:, None] * powers), first, second - 2 * x[0] * first]
        return np.array(residuals), np.array(rows)

    def hessian(x):
        r, rows = parts(x)
        return 2 * rows.T @ rows - 4 * (powers.T * r[:29] @ powers + r[30] * np.diag(first))

    problem = SmoothProblem(
        12, lambda x: sum(parts(x)[0] ** 2), lambda x: 2 * np.dot(*parts(x)), hessian
    )
    outcome = solve(problem)
    assert (outcome.termination, outcome.iterations < 50) == ("converged", True)
    assert outcome.objective == pytest.approx(4.72238e-10, abs=1e-9)


def test_a_variable_that_runs_away_on_a_flat_is_named():
    problem = ExpressionProblem("(a - 1)^2 + exp(-b)", {"a": 0, "b": 0})
    outcome = solve(problem, start=problem.start)
    assert outcome.iterations < 60
    assert [" b may be far from final" in warning for warning in outcome.warnings] == [True]


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
@pytest.mark.parametrize("start", [1e3, 1e5])
def test_a_far_start_does_not_loosen_the_answer(unit, start):
    problem = ExpressionProblem(f"{unit}*(x^2 - 1)^2", {"x": start})
    outcome = solve(problem, start=problem.start)
    assert outcome.termination == "converged"
    assert outcome.x == pytest.approx([1], abs=1e-4)


@pytest.mark.parametrize(
    ("objective", "x"), [("x^2 - log(y)", 1e5), ("x + y + cos(2*x - y)", 1), ("(x+y)^2 + x/1e3", 1)]
)
def test_a_function_with_no_minimum_never_converges(objective, x):
    problem = ExpressionProblem(objective, {"x": x, "y": 1})
    outcome = solve(problem, stop=Stop(max_iterations=300), start=problem.start)
    assert outcome.termination in ("unbounded", "stalled", "max_iterations")


@pytest.mark.parametrize("x", [1, 100])
def test_a_variable_of_faint_curvature_is_not_thrown_past_its_well(x):
    problem = ExpressionProblem("x^2 - exp(-(y - 5)^2)", {"x": x, "y": 1})
    assert solve(problem, start=problem.start).x == pytest.approx([0, 5], abs=1e-5)


@pytest.mark.parametrize("strength", [0, 1e-12])
def test_a_loss_with_no_curvature_at_the_start_is_not_done_there(strength):
    class Piecewise(Loss):
        def terms(self, eta, targets):
            error = eta - targets
            slope = error.clip(-1, 1)
            return Terms(slope * (error - slope / 2), slope, 1.0 * (abs(error) < 1))

    matrix, _ = data(columns=2)
    outcome = solve(LinearProblem(matrix, matrix @ [1, -2] + 30, Piecewise(), L2(strength)))
    assert outcome.x == pytest.approx([1, -2, 30], abs=1e-5)


@pytest.mark.parametrize("seed", range(6))
def test_a_restart_from_the_answer_converges_though_its_terms_cancel(seed):
    def bowl(x):
        return x @ x - 2 * x @ [0.3, 0.7] + 0.58

    first = optimize.minimize(bowl, np.random.default_rng(seed).normal(size=2), method=ibcn)
    again = optimize.minimize(bowl, first.x, method=ibcn)
    assert again.success
    assert again.x == pytest.approx([0.3, 0.7], abs=1e-7)


@pytest.mark.parametrize(("power", "start"), [(8, 40), (10, 40), (10, 1000)])
def test_a_plunge_from_a_high_start_is_no_success(power, start):
    """It runs down a valley until x has no digits left, and ends less deep than it began high."""
    found = optimize.minimize(
        lambda v: v.sum() ** power + v[0],
        [start, start],
        jac=lambda v: power * v.sum() ** (power - 1) + np.array([1, 0]),
        hess=lambda v: np.full((2, 2), power * (power - 1) * v.sum() ** (power - 2)),
        method=ibcn,
    )
    assert not found.success


def test_a_kink_is_no_success():
    matrix, targets = data("least_squares", columns=2)

    def worst(x):
        return abs(matrix @ x - targets).max()

    found = optimize.minimize(worst, [0, 0], method=ibcn)
    assert found.fun > optimize.minimize(worst, found.x + 0.1, method="Nelder-Mead").fun + 1e-3
    assert found.termination == "stalled"


def test_saddles_that_gain_next_to_nothing_do_not_keep_a_run_going():
    problem = ExpressionProblem(
        "(x - 1)^2 + exp(-y^2)*1e-40 + exp(-z)*1e-60*cos(y)", dict.fromkeys("xyz", 0)
    )
    outcome = solve(problem, start=problem.start)
    assert (outcome.termination, outcome.iterations < 40) == ("converged", True)


@pytest.mark.parametrize("loss", [Huber(1.0), LeastSquares(), LOSSES["poisson"]])
@pytest.mark.parametrize("noise", [0, 1])
@pytest.mark.parametrize("standardised", [False, True])
def test_timestamps_fit_like_a_count_from_zero(loss, noise, standardised):
    steps = np.arange(30.0)
    targets = 2 + 3 * steps + noise * np.cos(steps**2)

    def fitted(column):
        scale, shift = 1 / column.std(axis=0), -column.mean(axis=0) / column.std(axis=0)
        design = Design(column, scale, shift) if standardised else column
        return solve(LinearProblem(design, targets, loss, L2(0)))

    plain, dated = (fitted(origin + 1e3 * steps[:, None]) for origin in (0, 1.7e12))
    assert (dated.termination, dated.x[0]) == ("converged", pytest.approx(plain.x[0]))
    assert hardly_more(dated, plain)
