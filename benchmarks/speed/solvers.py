"""Our solver and its peers. Each takes a case and a tolerance setting, and returns x.

Most peers halve the squared error and the penalty, so their lambda is twice ours unless the loss
is the squared error.
"""

from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import minimize
from sklearn.linear_model import LogisticRegression, PoissonRegressor, Ridge

import solver
from benchmarks.speed.objectives import (
    LAMBDA,
    OMEGA,
    TOLERANCE,
    Case,
    LogisticCase,
    MultinomialCase,
    P,
    PoissonCase,
    RidgeCase,
    SquaresCase,
)
from benchmarks.speed.peer import Peer
from solver.arrays import Array

_MANY = 100_000
_LOSSES: dict[type, solver.Loss] = {
    LogisticCase: solver.Logistic(),
    PoissonCase: solver.Poisson(),
    SquaresCase: solver.LeastSquares(),
}
_SCIKIT_LEARN: dict[type, tuple[str, ...]] = {
    PoissonCase: ("lbfgs", "newton-cholesky"),
    SquaresCase: ("cholesky", "lsqr", "sparse_cg"),
}


def problem_of(case: Case) -> solver.LinearProblem:
    data = case.matrix, case.targets
    if not isinstance(case, RidgeCase):
        sparsity = solver.SmoothedLp(LAMBDA, OMEGA, P)
        return solver.LinearProblem(*data, solver.LeastSquares(), sparsity, intercept=False)
    loss = _LOSSES.get(type(case)) or solver.Multinomial(int(case.targets.max()) + 1)
    return solver.LinearProblem(*data, loss, solver.L2(case.strength))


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


def _alpha(case: RidgeCase) -> float:
    return case.strength if isinstance(case, SquaresCase) else 2 * case.strength


def _fitted(model: Any, features: Any, targets: Array) -> Array:
    model.fit(features, targets)
    return np.append(model.coef_.T, model.intercept_)


def _scikit_learn(method: str, case: RidgeCase, setting: float) -> Array:
    options, rows = {"solver": method, "tol": setting, "max_iter": _MANY}, len(case.targets)
    if isinstance(case, SquaresCase):
        model = Ridge(rows * _alpha(case), **options)
    elif isinstance(case, PoissonCase):
        model = PoissonRegressor(alpha=_alpha(case), **options)
    else:
        model = LogisticRegression(C=1 / (rows * _alpha(case)), **options)
    return _fitted(model, case.matrix, case.targets)


def _liblinear(case: LogisticCase, setting: float) -> Array:
    from liblinear.liblinearutil import train

    flags = f"-s 0 -B 1 -R -q -c {1 / (len(case.targets) * _alpha(case))!r} -e {setting!r}"
    model = train(case.targets, case.matrix, flags)
    return np.append(*model.get_decfun()) * model.get_labels()[0]


def _glum(case: RidgeCase, setting: float) -> Array:
    from glum import GeneralizedLinearRegressor

    family = {LogisticCase: "binomial", PoissonCase: "poisson", SquaresCase: "normal"}[type(case)]
    model = GeneralizedLinearRegressor(
        family=family, alpha=_alpha(case), l1_ratio=0, gradient_tol=setting
    )
    targets = (case.targets + 1) / 2 if family == "binomial" else case.targets
    return _fitted(model, case.matrix if case.frame is None else case.frame, targets)


def _skglm(case: RidgeCase, setting: float) -> Array:
    """Its L-BFGS fits no intercept, so this is its proximal Newton or coordinate descent."""
    from skglm import GeneralizedLinearEstimator, datafits, penalties, solvers

    loss, method = {
        LogisticCase: (datafits.Logistic, solvers.ProxNewton),
        PoissonCase: (datafits.Poisson, solvers.ProxNewton),
        SquaresCase: (datafits.Quadratic, solvers.AndersonCD),
    }[type(case)]
    penalty = penalties.L1_plus_L2(_alpha(case), l1_ratio=0.0)
    engine = method(tol=setting, fit_intercept=True, max_iter=200)
    return _fitted(GeneralizedLinearEstimator(loss(), penalty, engine), case.matrix, case.targets)


def peers_for(case: Case) -> dict[str, Peer]:
    """The likely winners come first, since the best time so far limits the others."""
    peers = {
        name: Peer(partial(_scipy, name), "scipy", loosest=TOLERANCE)
        for name in ("trust-krylov", "trust-ncg", "L-BFGS-B")
    }
    if not isinstance(case, RidgeCase):
        return peers
    for name in _SCIKIT_LEARN.get(type(case), ("newton-cg", "lbfgs", "newton-cholesky")):
        forms_hessian = "cholesky" in name
        peers[name] = Peer(partial(_scikit_learn, name), "sklearn", forms_hessian=forms_hessian)
    if isinstance(case, LogisticCase):
        peers["LIBLINEAR"] = Peer(_liblinear, "liblinear", layout=sparse.csr_matrix)
    if not isinstance(case, MultinomialCase):
        peers["glum"] = Peer(_glum, "glum", forms_hessian=True)
        peers["skglm"] = Peer(_skglm, "skglm")
    first = "glum" if case.frame is not None else "lbfgs" if "lbfgs" in peers else "cholesky"
    return {first: peers[first]} | peers
