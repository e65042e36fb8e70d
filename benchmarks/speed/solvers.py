"""Our solver and its peers. Each takes a case and a tolerance setting, and returns x."""

from functools import partial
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
)
from benchmarks.speed.peer import Peer
from solver.arrays import Array

_MANY = 100_000


def problem_of(case: Case) -> solver.LinearProblem:
    if isinstance(case, LogisticCase):
        penalty = solver.L2(LOGISTIC_LAMBDA)
        return solver.LinearProblem(case.matrix, case.targets, solver.Logistic(), penalty)
    sparsity = solver.SmoothedLp(LAMBDA, OMEGA, P)
    return solver.LinearProblem(case.matrix, case.targets, solver.LeastSquares(), sparsity, False)


def ours(case: Case) -> Array:
    return solver.solve(problem_of(case), stop=solver.Stop(TOLERANCE)).x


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
    model = train(case.targets, case.matrix, flags)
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


_SCIPY = {
    name: Peer(partial(_scipy, name), "scipy", loosest=TOLERANCE)
    for name in ("trust-ncg", "L-BFGS-B", "trust-krylov")
}
_LOGISTIC_ONLY = {
    **{
        name: Peer(partial(_scikit_learn, name), "sklearn", forms_hessian="cholesky" in name)
        for name in ("newton-cg", "lbfgs", "newton-cholesky")
    },
    "LIBLINEAR": Peer(_liblinear, "liblinear", layout=sparse.csr_matrix),
    "glum": Peer(_glum, "glum", forms_hessian=True),
    "skglm": Peer(_skglm, "skglm"),
}


def peers_for(case: Case) -> dict[str, Peer]:
    return _SCIPY | _LOGISTIC_ONLY if isinstance(case, LogisticCase) else _SCIPY
