"""The SciPy method where derivatives are left out."""

import math

import numpy as np
import pytest
from scipy.optimize import BFGS, SR1, minimize, rosen, rosen_der, rosen_hess

import solver
from solver.general.differences import GradientDifferences, ValueDifferences


@pytest.fixture(params=["values", "values, BFGS", "gradients", "BFGS", "SR1"])
def run(request):
    def run(fun, jac, x0, **keywords):
        jac = None if "values" in request.param else jac
        hess = {"BFGS": BFGS(), "SR1": SR1()}.get(request.param.split()[-1])
        return minimize(fun, x0, jac=jac, hess=hess, method=solver.ibcn, **keywords)

    return run


@pytest.mark.parametrize("scheme", ["2-point", "3-point", "cs"])
def test_scipys_names_for_differences(scheme):
    for given in {"jac": scheme}, {"jac": rosen_der, "hess": scheme}:
        for result in (
            minimize(rosen, [-1.2, 1], method=solver.ibcn, **given),
            solver.ibcn(rosen, [-1.2, 1], **given),
        ):
            assert result.success
            assert np.linalg.norm(rosen_der(result.x)) <= 1e-6


@pytest.mark.parametrize(("size", "jac"), [(22, None), (120, rosen_der)])
def test_many_variables(size, jac):
    result = minimize(rosen, np.full(size, 1.5), jac=jac, method=solver.ibcn)
    assert result.success
    np.testing.assert_allclose(result.x, 1, atol=1e-5)


@pytest.mark.parametrize("start", [[-1.2, 1], [0, 0], [1e-30, 1e-30]])
@pytest.mark.parametrize("units", [[1, 1], [1e-9, 1e9]])
def test_differences_are_accurate_for_variables_of_any_size(start, units):
    start, units = np.array(start, dtype=float), np.array(units)
    values = ValueDifferences(lambda x: rosen(x / units))
    gradients = GradientDifferences(lambda x: rosen_der(x / units) / units)
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(
            values.gradient(start * units) * units, rosen_der(start), atol=1e-7
        )
        for differences in values, gradients:
            hessian = differences.hessian(start * units) * np.outer(units, units)
            np.testing.assert_allclose(hessian, rosen_hess(start), atol=1e-4)


@pytest.mark.parametrize(("factor", "level", "origin"), [(1e-12, 0, 0), (1, 1e6, 0), (1, 0, 1e6)])
def test_units_and_origins_do_not_matter(run, factor, level, origin):
    result = run(
        lambda x: level + factor * rosen(x - origin),
        lambda x: factor * rosen_der(x - origin),
        origin + np.array([-1.2, 1]),
    )
    assert result.success
    # A run may stop once Newton's step is 1e-4 of the way that it has come, here 2.2 at most.
    np.testing.assert_allclose(result.x - origin, 1, atol=2.2e-4)


def test_a_narrow_well_far_from_zero(run):
    def depth(x):
        return np.exp(-(((x - 532) / 0.01) ** 2))

    result = run(lambda x: -depth(x), lambda x: 2e4 * (x - 532) * depth(x), [532.005])
    assert (result.success, result.x[0]) == (True, pytest.approx(532, abs=1e-7))


def test_a_saddle_that_no_step_has_explored_is_left(run):
    result = run(
        lambda x: x[0] ** 2 + (x[1] ** 2 - 1) ** 2,
        lambda x: np.array([2 * x[0], 4 * x[1] * (x[1] ** 2 - 1)]),
        [1, 0],
    )
    assert result.success
    np.testing.assert_allclose(abs(result.x), [0, 1], atol=1e-5)


def test_a_valley_of_minima_is_no_saddle(run):
    result = run(
        lambda x: 1 + np.sin(x.sum() - 1) ** 2,
        lambda x: np.full(3, np.sin(2 * x.sum() - 2)),
        [0.3, 0.2, 0.1],
    )
    assert (result.success, result.x.sum()) == (True, pytest.approx(1))
    assert result.nit < 15


def test_a_stiff_quasi_newton_matrix_is_no_success():
    seen = []
    result = minimize(
        lambda x: np.cosh(x - 3).sum(),
        [1, 2],
        jac=lambda x: np.sinh(x - 3),
        hess=BFGS(init_scale=1e40 * np.eye(2)),
        method=solver.ibcn,
        callback=seen.append,
    )
    assert (result.success, result.nit) == (True, len(seen))
    np.testing.assert_allclose(result.x, 3, rtol=1e-6)


def test_a_variable_without_effect_may_have_a_small_domain():
    result = minimize(lambda x: (x[0] - 1) ** 2 + 0 * math.log(x[1]), [3, 0.01], method=solver.ibcn)
    assert result.success
    np.testing.assert_allclose(result.x, [1, 0.01])
