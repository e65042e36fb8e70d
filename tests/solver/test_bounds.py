"""Bounds on a general function, under every method. No call may fall outside them."""

import math

import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.optimize import Bounds, minimize, rosen, rosen_der, rosen_hess

from solver import OptionError, Options, Run, SmoothProblem, Stop, ibcn, solve
from solver.symmetric import Banded
from tests.solver.problems import timeless, waves

WAYS = {
    "auto": {},
    "paper": {"preset": "paper"},
    "paper, one variable": {"preset": "paper", "block_size": 1},
    "paper, krylov": {"preset": "paper", "subsolver": "krylov", "block_size": 3},
    **{name: {"subsolver": name} for name in ("exact", "krylov", "barzilai_borwein")},
    **{
        name: {"selection": name, "block_size": 2}
        for name in ("greedy", "greedy_top", "greedy_blocks", "cyclic", "random")
    },
    "bcd1": {"method": "bcd1"},
    "bcd2": {"method": "bcd2", "block_size": 2},
}


class Fence:
    """Bounds that record where the functions they watch are called."""

    def __init__(self, low, high):
        self.low, self.high, self.calls = low, high, []

    @classmethod
    def random(cls, size, seed):
        """Fixed, narrow, wide and half-open variables."""
        random = np.random.default_rng(seed)
        low = random.uniform(-2, 0.5, size)
        high = low + random.permutation(np.resize([0, 1e-9, 0.3, 2, 5, np.inf], size))
        return cls(np.where(high - low == 5, -np.inf, low), high)

    def watch(self, function):
        def watched(x, *rest):
            self.calls.append(x.copy())
            return function(x, *rest)

        return watched

    def problem(self, free):
        functions = map(self.watch, (free.value, free.gradient, free.hessian))
        return SmoothProblem(free.size, *functions, bounds=(self.low, self.high))

    def assert_kept(self):
        calls = np.array(self.calls)
        assert len(calls)
        assert ((self.low <= calls) & (calls <= self.high)).all()

    def unbalanced(self, x, gradient):
        """The part of the gradient that no bound holds. It is zero where the KKT conditions do."""
        held = ((x == self.low) & (gradient > 0)) | ((x == self.high) & (gradient < 0))
        return np.linalg.norm(gradient[~held])


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("seed", range(4))
def test_every_method_meets_the_optimality_conditions(way, seed):
    free, fence = waves(6, seed, ripple=2.0), Fence.random(6, seed)
    start = np.random.default_rng(seed).normal(0, 2, 6)
    run = Run(fence.problem(free), Options(**WAYS[way]), start=start, seed=seed)
    records, outcome = list(run), run.outcome()
    fence.assert_kept()
    assert outcome.termination == "converged"
    left = fence.unbalanced(outcome.x, free.gradient(outcome.x))
    assert left <= 1e-6
    assert outcome.gradient_norm == pytest.approx(left, abs=1e-14)
    assert outcome.objective == free.value(outcome.x) <= records[0].objective
    assert {record.block_size for record in records[1:]} <= {WAYS[way].get("block_size"), 6}


@pytest.mark.parametrize("way", WAYS)
def test_every_method_matches_bounded_least_squares(way):
    random = np.random.default_rng(0)
    a, b = random.standard_normal((20, 8)), 3 * random.standard_normal(20)
    problem = SmoothProblem(
        8,
        lambda x: sum((a @ x - b) ** 2) / 2,
        lambda x: (a @ x - b) @ a,
        lambda x: a.T @ a,
        bounds=(-0.2, 0.4),
    )
    peer = optimize.lsq_linear(a, b, (-0.2, 0.4), method="bvls")
    x = solve(problem, Options(**WAYS[way])).x
    assert set(peer.active_mask) == {-1, 0, 1}
    assert x == pytest.approx(peer.x, abs=1e-6)
    assert (1 * (x == 0.4) - (x == -0.2) == peer.active_mask).all()


@pytest.mark.parametrize("form", ["sparse", "banded", "products"])
def test_a_large_obstacle_problem_matches_l_bfgs_b(form):
    size = 600
    bands = np.array([np.full(size, 2.05), np.full(size, -1.0)])
    matrix = sparse.diags_array([-1, 2.05, -1], offsets=[-1, 0, 1], shape=(size, size)).tocsr()
    hessian = {"sparse": matrix, "banded": Banded(bands), "products": matrix.dot}[form]
    free = SmoothProblem(size, lambda x: x @ (matrix @ x) / 2, matrix.dot, lambda x: hessian)
    fence = Fence(np.sin(np.arange(size) / 9), np.inf)
    outcome = solve(fence.problem(free))
    peer = minimize(
        free.value,
        fence.low,
        jac=free.gradient,
        bounds=Bounds(fence.low),
        options={"ftol": 0, "gtol": 1e-9},
    )
    fence.assert_kept()
    assert outcome.termination == "converged"
    assert outcome.x == pytest.approx(peer.x, abs=1e-4)


@pytest.mark.parametrize("way", ["auto", "paper", "paper, one variable", "cyclic", "bcd2"])
def test_a_snapshot_goes_on_as_the_run_would(way):
    problem = SmoothProblem(4, rosen, rosen_der, rosen_hess, bounds=(-1, [2, 0.6, 2, 2]))
    settings = problem, Options(**WAYS[way]), Stop(max_iterations=30)
    whole, first = (Run(*settings, start=[-3, 1, -1, 2]) for _ in range(2))
    records = list(whole)
    next(record for record in first if record.iteration == 3)
    resumed = Run(*settings, snapshot=first.snapshot())
    later = list(resumed)
    if way != "auto":
        assert timeless(later) == timeless(records[4:])
    assert resumed.x == pytest.approx(whole.x, abs=1e-6)
    assert ["moved onto" in warning for warning in resumed.outcome().warnings] == [True]


@pytest.mark.parametrize("subsolver", ["auto", "krylov", "barzilai_borwein"])
def test_a_run_with_no_tolerance_ends(subsolver):
    free, fence = waves(6, 0, ripple=0.0), Fence.random(6, 0)
    outcome = solve(fence.problem(free), Options(subsolver=subsolver), Stop(0, max_iterations=300))
    assert outcome.termination in ("stalled", "converged")
    assert fence.unbalanced(outcome.x, free.gradient(outcome.x)) < 1e-13


@pytest.mark.parametrize("given", ["nothing", "jac", "hessp", "BFGS", "SR1 alone"])
@pytest.mark.parametrize("seed", range(3))
def test_differences_stay_inside(given, seed):
    free, fence = waves(6, seed, ripple=2.0), Fence.random(6, seed)
    jac = fence.watch(free.gradient)
    derivatives = {
        "nothing": {},
        "jac": {"jac": jac},
        "hessp": {"jac": jac, "hessp": fence.watch(lambda x, v: free.hessian(x) @ v)},
        "BFGS": {"jac": jac, "hess": optimize.BFGS()},
        "SR1 alone": {"hess": optimize.SR1()},
    }[given]
    bounds = Bounds(fence.low, fence.high)
    found = minimize(fence.watch(free.value), [3] * 6, method=ibcn, bounds=bounds, **derivatives)
    fence.assert_kept()
    assert found.success
    assert fence.unbalanced(found.x, free.gradient(found.x)) < 2e-6
    assert "x0 lay outside the bounds" in found.message


def test_products_by_differences_stay_inside():
    free, fence = waves(120, 0, ripple=0.0), Fence.random(120, 0)
    settings = {"x0": np.zeros(120), "bounds": Bounds(fence.low, fence.high)}
    found = minimize(
        fence.watch(free.value), jac=fence.watch(free.gradient), method=ibcn, **settings
    )
    peer = minimize(free.value, jac=free.gradient, tol=1e-15, **settings)
    fence.assert_kept()
    assert found.success
    assert found.x == pytest.approx(peer.x, abs=1e-4)


def test_the_scipy_method_marks_the_active_bounds():
    pairs = [(None, 1), (2, None), (None, None), (5, 5)]
    found = minimize(
        lambda x: sum((x - [3, 0, 4, 0]) ** 2), [0, 3, 0, 5], method=ibcn, bounds=pairs
    )
    assert found.x == pytest.approx([1, 2, 4, 5])
    assert found.active_mask.tolist() == [1, -1, 0, -1]
    assert found.jac == pytest.approx([-4, 4, 0, np.nan], abs=1e-6, nan_ok=True)
    assert "outside" not in found.message


@pytest.mark.parametrize(
    ("function", "start", "best"),
    [
        (math.sqrt, 1, 0),
        (lambda x: x - math.sqrt(x), 0, 0.25),
        (lambda x: x * math.log(x), 0, 1 / math.e),
        (lambda x: x - math.log(x), 0, 1),
    ],
)
def test_a_function_may_raise_on_its_bound(function, start, best):
    found = minimize(lambda x: function(x[0]), [start], method=ibcn, bounds=[(0, 2)])
    assert found.success
    assert found.x == pytest.approx([best], abs=1e-6)


def test_open_ends_change_nothing():
    free = minimize(rosen, [-1.2, 1], method=ibcn)
    fenced = minimize(rosen, [-1.2, 1], method=ibcn, bounds=[(None, np.inf)] * 2)
    assert (fenced.x.tolist(), fenced.nfev) == (free.x.tolist(), free.nfev)


@pytest.mark.parametrize("bounds", [(1, 0), (np.nan, 1), (np.inf, np.inf), ([0] * 3, 1), (0,)])
def test_impossible_bounds_are_refused(bounds):
    with pytest.raises(OptionError, match="bounds"):
        solve(SmoothProblem(2, rosen, rosen_der, rosen_hess, bounds=bounds))


@pytest.mark.parametrize("bounds", [3, (0, 1), [(0, 1)] * 3, [(0, 1), (1, 0)], [("a", 1)]])
def test_the_scipy_method_refuses_what_is_no_bounds(bounds):
    with pytest.raises(ValueError, match="bounds"):
        minimize(rosen, [0, 0], method=ibcn, bounds=bounds)
