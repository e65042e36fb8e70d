"""Our solver and its peers. Each takes a case and a tolerance setting, and returns x."""

import warnings
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import minimize
from sklearn.linear_model import LogisticRegression

import solver
from benchmarks.speed.cases import (
    LAMBDA,
    LOGISTIC_LAMBDA,
    OMEGA,
    TOLERANCE,
    Case,
    LogisticCase,
    P,
    gisette_shaped,
)
from solver.arrays import Array

Solver = Callable[[Any, float], Array]

SETTINGS = [10.0 ** (-half / 2) for half in range(6, 29)]
"""Peers measure convergence in their own ways; each gets the loosest of these that meets ours."""
_MANY = 100_000


def problem_of(case: Case) -> solver.LinearProblem:
    if isinstance(case, LogisticCase):
        penalty = solver.L2(LOGISTIC_LAMBDA)
        return solver.LinearProblem(case.matrix, case.targets, solver.Logistic(), penalty)
    sparsity = solver.SmoothedLp(LAMBDA, OMEGA, P)
    return solver.LinearProblem(case.matrix, case.targets, solver.LeastSquares(), sparsity, False)


def ours(case: Case, setting: float = TOLERANCE) -> Array:
    return solver.solve(problem_of(case), stop=solver.Stop(setting)).x


def _scipy(method: str, case: Case, setting: float) -> Array:
    """The Hessian's weights are computed once a point, and the run ends exactly at our bar."""
    latest: dict[str, Any] = {}

    def evaluated(x: Array) -> Any:
        if not np.array_equal(x, latest.get("x", ())):
            latest.update(x=x.copy(), parts=case.evaluate(x))
        return latest["parts"]

    def stop_at_the_bar(x: Array) -> None:
        if np.linalg.norm(evaluated(x)[1]) <= setting:
            raise StopIteration

    extra: dict[str, Any] = {"hessp": lambda x, v: evaluated(x)[2](v), "options": {"gtol": setting}}
    if method == "L-BFGS-B":
        options = {"gtol": 0, "ftol": 0, "maxiter": _MANY, "maxfun": _MANY}
        extra = {"callback": stop_at_the_bar, "options": options}
    start = np.zeros(case.size)
    return minimize(lambda x: evaluated(x)[:2], start, jac=True, method=method, **extra).x


def _cost(case: LogisticCase) -> float:
    return 1 / (2 * LOGISTIC_LAMBDA * len(case.targets))


def _scikit_learn(method: str, case: LogisticCase, setting: float) -> Array:
    model = LogisticRegression(C=_cost(case), solver=method, tol=setting, max_iter=_MANY)
    model.fit(case.matrix, case.targets)
    return np.append(model.coef_, model.intercept_)


def _liblinear(case: LogisticCase, setting: float) -> Array:
    from liblinear.liblinearutil import train

    flags = f"-s 0 -B 1 -R -q -c {_cost(case)!r} -e {setting!r}"
    model = train(case.targets, sparse.csr_matrix(case.matrix), flags)
    return np.append(*model.get_decfun()) * model.get_labels()[0]


def _glum(case: LogisticCase, setting: float) -> Array:
    from glum import GeneralizedLinearRegressor

    model = GeneralizedLinearRegressor(
        family="binomial", alpha=2 * LOGISTIC_LAMBDA, l1_ratio=0, gradient_tol=setting
    )
    model.fit(case.matrix, (case.targets + 1) / 2)
    return np.append(model.coef_, model.intercept_)


def _skglm(case: LogisticCase, setting: float) -> Array:
    """Its L-BFGS fits no intercept, so this is its proximal Newton method."""
    from skglm import GeneralizedLinearEstimator, datafits, penalties, solvers

    model = GeneralizedLinearEstimator(
        datafits.Logistic(),
        penalties.L1_plus_L2(2 * LOGISTIC_LAMBDA, l1_ratio=0.0),
        solvers.ProxNewton(tol=setting, fit_intercept=True, max_iter=200),
    )
    model.fit(case.matrix, case.targets)
    return np.append(model.coef_, model.intercept_)


SCIPY: dict[str, Solver] = {
    name: partial(_scipy, name) for name in ("trust-ncg", "L-BFGS-B", "trust-krylov")
}
_LOGISTIC_ONLY: dict[str, Solver] = {
    **{name: partial(_scikit_learn, name) for name in ("newton-cg", "lbfgs", "newton-cholesky")},
    "LIBLINEAR": _liblinear,
    "glum": _glum,
    "skglm": _skglm,
}
FORM_THE_HESSIAN = {"newton-cholesky", "glum"}


def peers_for(case: Case) -> dict[str, Solver]:
    return SCIPY | _LOGISTIC_ONLY if isinstance(case, LogisticCase) else SCIPY


@cache
def warm_up() -> None:
    """Import and compile once, so that no timed run pays for it."""
    import glum  # noqa: F401

    small = gisette_shaped(50, 5)
    with warnings.catch_warnings(action="ignore"):
        for matrix in small.matrix, sparse.csr_matrix(small.matrix):
            for peer in _skglm, _liblinear:
                peer(LogisticCase(matrix, small.targets), 1e-3)
