import numpy as np
import pytest
from scipy import optimize

from solver import Options, Run, Stop, solve
from solver.formulas import ExpressionProblem
from tests.solver.formulas.classics import CHAIN, CLASSICS


def minimise(objective, variables, **settings):
    problem = ExpressionProblem(objective, variables)
    return solve(problem, start=problem.start, **settings)


@pytest.mark.parametrize("name", CLASSICS)
def test_classic_functions_reach_their_known_minima(name):
    objective, variables, minimum = CLASSICS[name]
    outcome = minimise(objective, variables)
    assert outcome.termination == "converged"
    assert outcome.objective == pytest.approx(minimum, rel=1e-5, abs=1e-12)


@pytest.mark.parametrize("name", ["rosenbrock", "powell_singular", "brown_dennis"])
def test_a_tolerance_of_zero_ends_when_no_progress_is_left(name):
    objective, variables, minimum = CLASSICS[name]
    outcome = minimise(objective, variables, stop=Stop(gradient_norm=0, max_iterations=500))
    assert outcome.termination in ("converged", "stalled")
    assert outcome.objective == pytest.approx(minimum, rel=1e-5, abs=1e-28)


def test_ten_thousand_chained_variables():
    outcome = minimise(CHAIN, {"x": [2.0] * 10_000})
    assert outcome.termination == "converged"
    np.testing.assert_allclose(outcome.x, 1, atol=1e-5)


def test_the_chain_takes_under_two_iterations_a_variable_from_its_usual_start():
    outcome = minimise(CHAIN, {"x": [-1.2, 1] * 125}, stop=Stop(max_iterations=500))
    assert outcome.termination == "converged"
    assert np.linalg.norm(optimize.rosen_der(outcome.x)) < 1e-6


@pytest.mark.parametrize(
    ("objective", "variables", "minimum"),
    [
        ("x^2 - y^2 + y^4", {"x": 0, "y": 0}, -0.25),
        ("x^2 - y^2 + y^4", {"x": 1, "y": 0}, -0.25),
        ("x*y + x^4 + y^4", {"x": 0, "y": 0}, -0.125),
        ("cos(x)", {"x": 0}, -1),
        ("(x - 1e6)^2 - y^2 + y^4", {"x": 1e6, "y": 0}, -0.25),
        ("1e6*x^2 + 1e-6*(y^4 - y^2)", {"x": 0, "y": 0}, -0.25e-6),
        ("sum(x^4 - x^2)", {"x": [0] * 2000}, -500),
        ("sum(x^2)^2 - sum(x^2)", {"x": [0] * 2000}, -0.25),
    ],
)
def test_a_saddle_is_left(objective, variables, minimum):
    outcome = minimise(objective, variables)
    assert outcome.termination == "converged"
    assert outcome.objective == pytest.approx(minimum, rel=1e-7)


@pytest.mark.parametrize(
    "objective",
    ["x^2 + y", "x^2 - y^2", "x*y", "x^2 - exp(y)", "x^2 + 1e-9*y", "(x-y)^2 - x", "x^2 - log(y)"],
)
def test_unbounded(objective):
    assert minimise(objective, {"x": 1, "y": 1}).termination == "unbounded"


@pytest.mark.parametrize(
    ("objective", "start", "minimiser"),
    [
        ("x^2 - 2e9*x", 0, 1e9),
        ("(log(x) - 100)^2", 1, np.exp(100)),
        ("x - log(x)", 100, 1),
        ("exp(x - 1) - x", 300, 1),
        ("1e-20*(x - 3)^2", 1, 3),
        ("1e100*(x - 3)^2", 1, 3),
        ("(x - 1)^2", 1e-300, 1),
    ],
)
def test_far_minima_edges_of_domains_and_odd_units(objective, start, minimiser):
    outcome = minimise(objective, {"x": start})
    assert outcome.termination == "converged"
    assert outcome.x[0] == pytest.approx(minimiser, rel=1e-4)


@pytest.mark.parametrize("units", [(1e5, 1e-5), (1e-5, 1e5), (1e10, 1), (1, 1e-10)])
@pytest.mark.parametrize("start", [(-1.2, 1), (0, 0)])
def test_variables_ten_orders_of_magnitude_apart(units, start):
    a, b = units
    objective = f"100*(y/{b} - (x/{a})^2)^2 + (1 - x/{a})^2"
    outcome = minimise(objective, {"x": start[0] * a, "y": start[1] * b})
    np.testing.assert_allclose(outcome.x, units, rtol=1e-4)
    assert outcome.iterations < 50


@pytest.mark.parametrize(
    "options",
    [
        Options(preset="paper"),
        Options(block_size=2),
        Options(subsolver="krylov"),
        Options(method="bcd2", block_size=1, selection="cyclic"),
    ],
)
def test_other_settings_apply_to_formulas(options):
    objective = "sum((x[1:] - x[:-1] - 1)^2) + cosh(x[0])"
    outcome = minimise(objective, {"x": [1] * 5}, options=options)
    np.testing.assert_allclose(outcome.x, np.arange(5), atol=1e-4)


def test_a_resumed_run_repeats_an_undisturbed_one():
    objective, variables, _ = CLASSICS["wood"]
    run = Run(ExpressionProblem(objective, variables), start=list(variables.values()))
    snapshots = [run.snapshot() for _ in run]
    resumed = Run(ExpressionProblem(objective, variables), snapshot=snapshots[20])
    assert len(list(resumed)) == len(snapshots) - 21
    assert resumed.x.tolist() == run.x.tolist()
