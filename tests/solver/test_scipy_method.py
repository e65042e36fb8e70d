from collections import deque
from unittest.mock import Mock

import lmfit
import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import (
    BFGS,
    OptimizeWarning,
    basinhopping,
    curve_fit,
    minimize,
    rosen,
    rosen_der,
    rosen_hess,
    rosen_hess_prod,
)
from scipy.sparse.linalg import aslinearoperator

import solver

START = [1.3, 0.7, 0.8, 1.9, 1.2]


def run(fun=rosen, x0=START, **keywords):
    return minimize(
        fun, x0, method=solver.ibcn, **{"jac": rosen_der, "hess": rosen_hess} | keywords
    )


@pytest.mark.parametrize("size", [5, 600])
@pytest.mark.parametrize(
    "curvature",
    [
        {"hess": rosen_hess},
        {"hess": lambda x: sparse.csr_array(rosen_hess(x))},
        {"hess": lambda x: aslinearoperator(rosen_hess(x))},
        {"hess": None, "hessp": rosen_hess_prod},
    ],
    ids=["dense", "sparse", "operator", "products"],
)
def test_every_form_of_hessian(curvature, size):
    result = run(x0=np.full(size, 1.5), **curvature)
    assert (result.success, result.status, result.termination) == (True, 0, "converged")
    np.testing.assert_allclose(result.x, 1, atol=1e-5)
    assert result.fun == rosen(result.x)
    np.testing.assert_array_equal(result.jac, rosen_der(result.x))


def test_calls_are_counted():
    fun, jac, hess = (Mock(wraps=each) for each in (rosen, rosen_der, rosen_hess))
    result = run(fun, jac=jac, hess=hess)
    assert [result.nfev, result.njev, result.nhev] == [f.call_count for f in (fun, jac, hess)]


@pytest.mark.parametrize("jac", [None, rosen_der, True])
@pytest.mark.parametrize("hess", [None, rosen_hess, BFGS()])
def test_every_call_is_counted_and_the_start_is_evaluated_once(jac, hess):
    fun = Mock(wraps=(lambda x: (rosen(x), rosen_der(x))) if jac is True else rosen)
    spies = {"jac": Mock(wraps=rosen_der), "hess": Mock(wraps=rosen_hess)}
    given = {"jac": jac, "hess": hess}
    result = run(fun, **{k: spies[k] if callable(each) else each for k, each in given.items()})
    assert (result.success, result.nfev) == (True, fun.call_count)
    assert result.nhev == spies["hess"].call_count
    assert jac is True or result.njev == spies["jac"].call_count
    for spy in fun, *spies.values():
        at_start = [call for call in spy.call_args_list if call.args[0].tolist() == START]
        assert len(at_start) == spy.called


@pytest.mark.parametrize(
    "keywords",
    [
        {"fun": lambda x: np.nan},
        {"fun": lambda x: np.inf, "jac": None, "hess": None},
        {"fun": lambda x: np.log(-x).sum(), "hess": BFGS()},
        {"jac": lambda x: x * np.nan},
        {"hess": lambda x: np.full((5, 5), np.nan)},
        {"x0": [np.nan, 1]},
    ],
)
def test_a_start_that_is_not_finite_is_a_failure_as_with_scipys_methods(keywords):
    result, theirs = run(**keywords), minimize(lambda x: np.nan, START, method="BFGS")
    assert (result.success, result.status, result.nit) == (False, theirs.status, 0)
    assert "not finite" in result.message
    np.testing.assert_array_equal(result.x, keywords.get("x0", START))


def test_basinhopping_finds_the_minimum_of_scipys_example_past_undefined_starts():
    def fun(x):
        return np.cos(14.5 * x[0] - 0.3) + (x[0] + 0.2) * x[0] if x[0] < 1.2 else np.nan

    result = basinhopping(fun, [1.1], 40, minimizer_kwargs={"method": solver.ibcn}, rng=0)
    assert (result.x[0], result.fun) == pytest.approx((-0.1951, -1.0009), abs=1e-4)
    assert result.success


@pytest.mark.parametrize("height", [0, 1])
def test_lmfit_gets_the_fit_that_scipy_does(height):
    def decay(t, height, rate, level):
        return height * np.exp(-rate * t) + level

    t = np.linspace(0, 5, 40)
    y = decay(t, 3, 0.7, 1) + np.random.default_rng(0).normal(0, 0.01, t.size)
    start = lmfit.create_params(height=height, rate={"value": 1, "min": 0}, level=0)
    fitter = lmfit.Minimizer(lambda p: decay(t, **p.valuesdict()) - y, start)
    result = fitter.scalar_minimize(method=solver.ibcn)
    assert result.success
    expected = curve_fit(decay, t, y)[0]
    np.testing.assert_allclose(list(result.params.valuesdict().values()), expected, rtol=1e-5)


def test_args_a_joint_gradient_and_one_variable():
    def both(x, centre):
        return (x - centre) ** 2, 2 * (x - centre)

    result = run(both, 0, args=(3,), jac=True, hess=lambda x, centre: 2)
    np.testing.assert_allclose(result.x, [3])


def test_callables_may_overwrite_their_argument():
    def careless(x):
        value = rosen(x)
        x[:] = np.nan
        return value

    np.testing.assert_allclose(run(careless, callback=careless).x, 1, atol=1e-5)


def test_a_callback_gets_x_after_each_iteration():
    seen = deque()
    result = run(callback=seen.append, options={"return_all": True})
    assert len(seen) == result.nit
    np.testing.assert_array_equal(result.allvecs, [START, *seen])
    np.testing.assert_array_equal(seen[-1], result.x)


def test_a_callback_gets_a_result_and_can_stop_the_run_as_with_scipys_methods():
    def stop_below_one(intermediate_result):
        assert intermediate_result.fun == rosen(intermediate_result.x)
        if intermediate_result.fun < 1:
            raise StopIteration

    result = run(callback=stop_below_one)
    theirs = minimize(rosen, START, method="BFGS", callback=stop_below_one)
    assert (result.success, result.status, result.message) == (False, theirs.status, theirs.message)
    assert 1e-6 < result.fun < 1


def test_limits_and_tolerances():
    limited = run(options={"maxiter": 2})
    assert (limited.success, limited.status, limited.nit) == (False, 1, 2)
    assert run(tol=1).nit == run(options={"gtol": 1}).nit < run().nit
    assert run(tol=1, options={"gtol": 1e-6, "maxiter": None}).nit == run().nit


def test_solver_options_pass_through():
    result = run(options={"preset": "paper", "block_size": 1, "maxiter": 1})
    assert np.count_nonzero(result.x != START) == 1


def test_disp_prints_the_result(capsys):
    assert run(options={"disp": True}).message[:20] in capsys.readouterr().out


def test_an_unknown_option_warns():
    with pytest.warns(OptimizeWarning, match="xtol"):
        assert run(options={"xtol": 1}).success


def test_a_start_on_a_saddle_of_an_unbounded_function():
    signs = np.array([1.0, -1.0])
    result = run(
        lambda x: signs @ x**2,
        [0, 0],
        jac=lambda x: 2 * signs * x,
        hess=lambda x: np.diag(2 * signs),
    )
    assert (result.success, result.termination) == (False, "unbounded")


@pytest.mark.parametrize(
    ("keywords", "reason"),
    [
        ({"hess": "exact"}, "hess must be"),
        ({"hess": np.eye(5)}, "hess must be"),
        ({"hess": None, "hessp": "2-point"}, "hessp must be"),
        ({"bounds": [(0, 1)] * 4}, "5 pairs"),
        ({"constraints": {"type": "eq", "fun": sum}}, "unconstrained"),
        ({"fun": lambda x: x}, "must return a scalar"),
        ({"jac": lambda x: x[1:]}, "jac must return"),
        ({"hess": lambda x: x}, "hess must return"),
        ({"options": {"eta1": 2}}, "eta1"),
    ],
)
def test_bad_calls_are_refused(keywords, reason):
    with pytest.raises(ValueError, match=reason):
        run(**keywords)
