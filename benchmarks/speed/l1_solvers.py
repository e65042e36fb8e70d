"""Our solver and its peers on the l1 problems. Each returns a row of x for each lambda.

The peers halve the squared error, so their lambda is half of ours there.
"""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.linear_model import LogisticRegression, lars_path_gram, lasso_path

import solver
from benchmarks.speed.l1_cases import RELATIVE_TOLERANCE, L1Case
from benchmarks.speed.peer import Peer, Run, by_columns, timed
from benchmarks.speed.r_session import RSession, has_glmnet
from solver.arrays import Array

_MANY = 100_000


def ours(case: L1Case) -> Array:
    loss = solver.Logistic() if case.logistic else solver.LeastSquares()
    penalty = solver.L1(case.lambdas[0])
    problem = solver.LinearProblem(case.matrix, case.targets, loss, penalty, intercept=False)
    if len(case.lambdas) == 1:
        return solver.solve(problem, stop=solver.Stop(RELATIVE_TOLERANCE * case.lambdas[0])).x[None]
    path, answer = solver.Path(problem), np.empty((len(case.lambdas), case.matrix.shape[1]))
    for row, strength in zip(answer, case.lambdas, strict=True):
        path.look_ahead(strength, stop := solver.Stop(RELATIVE_TOLERANCE * strength))
        path.move_to(strength, stop)
        for _ in path:
            pass
        row[:] = path.x
    return answer


def _alphas(case: L1Case) -> Array:
    return case.lambdas if case.logistic else case.lambdas / 2


def _gram(case: L1Case) -> tuple[Array, Array]:
    return case.matrix.T @ case.matrix, case.targets @ case.matrix


def _adelie(case: L1Case, setting: float, threads: int, lead_in: int = 0) -> Array:
    """Its screening works best along a path, so it may lead in to one value through larger ones."""
    import adelie

    wrap = adelie.matrix.sparse if sparse.issparse(case.matrix) else adelie.matrix.dense
    if case.logistic:
        family = adelie.glm.binomial((case.targets + 1) / 2)
    else:
        family = adelie.glm.gaussian(case.targets)
    state = adelie.grpnet(
        wrap(case.matrix, method="naive", n_threads=threads),
        family,
        lmda_path=np.append(_alphas(case)[0] * 1.5 ** np.arange(lead_in, 0, -1), _alphas(case)),
        tol=setting,
        irls_tol=setting,
        intercept=False,
        early_exit=False,
        n_threads=threads,
        progress_bar=False,
    )
    return state.betas[lead_in:].toarray()


def _adelie_gram(case: L1Case, setting: float) -> Array:
    import adelie

    gram, products = (part / len(case.targets) for part in _gram(case))
    state = adelie.gaussian_cov(
        gram.T, products, lmda_path=_alphas(case), tol=setting, early_exit=False, progress_bar=False
    )
    return state.betas.toarray()


def _celer(case: L1Case, setting: float) -> Array:
    from celer import celer_path

    kind, scale = ("logreg", len(case.targets)) if case.logistic else ("lasso", 1)
    options = {"tol": setting, "max_iter": 200, "prune": True, "use_PN": case.logistic}
    return celer_path(case.matrix, case.targets, kind, alphas=scale * _alphas(case), **options)[1].T


def _skglm(method: str, case: L1Case, setting: float) -> Array:
    from skglm import datafits, penalties, solvers

    loss = datafits.Logistic() if case.logistic else datafits.Quadratic()
    x, scores, answer = np.zeros(case.matrix.shape[1]), np.zeros(len(case.targets)), []
    for alpha in _alphas(case):
        engine = getattr(solvers, method)(tol=setting * alpha, fit_intercept=False, max_iter=_MANY)
        # It updates both x and the scores in place.
        x = engine.solve(case.matrix, case.targets, loss, penalties.L1(alpha), x, scores)[0]
        answer.append(x.copy())
    return np.array(answer)


def _lasso_path(case: L1Case, setting: float, *, gram: bool = False) -> Array:
    stored, products = _gram(case) if gram else (False, None)
    options = {"tol": setting, "max_iter": _MANY, "precompute": stored, "Xy": products}
    found = lasso_path(
        case.matrix, case.targets, alphas=_alphas(case), check_input=False, **options
    )
    return found[1].T


def _lars(case: L1Case, setting: float) -> Array:
    """It follows the exact path from kink to kink, and so has no tolerance."""
    (gram, products), alphas = _gram(case), _alphas(case)
    options = {"n_samples": len(case.targets), "method": "lasso", "max_iter": _MANY}
    kinks, _, path = lars_path_gram(products, gram, alpha_min=alphas[-1], **options)
    return np.transpose([np.interp(-alphas, -kinks, variable) for variable in path])


def _costs(case: L1Case) -> list[float]:
    return (1 / (case.lambdas * len(case.targets))).tolist()


def _bundled_liblinear(case: L1Case, setting: float) -> Array:
    """scikit-learn's copy is older, but reads a dense matrix much faster."""
    model = partial(
        LogisticRegression, l1_ratio=1, solver="liblinear", fit_intercept=False, random_state=0
    )
    models = (model(C=cost, tol=setting, max_iter=_MANY) for cost in _costs(case))
    return np.vstack([each.fit(case.matrix, case.targets).coef_ for each in models])


def _liblinear(case: L1Case, setting: float) -> Array:
    """It has no warm start for this penalty."""
    from liblinear.liblinearutil import problem, train

    rows, answer = problem(case.targets, case.matrix), []
    for cost in _costs(case):
        model = train(rows, f"-s 6 -q -c {cost!r} -e {setting!r}")
        answer.append(np.ctypeslib.as_array(model.w, [model.nr_feature]) * model.get_labels()[0])
    return np.array(answer)


@dataclass
class _Glmnet(Peer):
    method: str = ""
    session: RSession = field(init=False)

    def installed(self) -> bool:
        return has_glmnet()

    def warm_up(self, case: Any) -> None:
        pass

    def attach(self, case: L1Case) -> None:
        self.session = RSession(case.matrix, case.targets)
        self.session.assign(alphas=_alphas(case))

    def thread_limits(self, case: Any) -> list[int | None]:
        return [1]

    def run(self, case: L1Case, setting: float, threads: int | None) -> Run:
        copying, _ = timed(lambda: by_columns(case.matrix))
        solving, x = self.session.run(
            f"glmnet(x, y, {self.method}, lambda = alphas, thresh = {setting!r}, maxit = 1e8,"
            " standardize = FALSE, intercept = FALSE)",
            "as.matrix(fit$beta)",
        )
        return Run(x.reshape(-1, case.matrix.shape[1]), copying + solving, copying)


def peers_for(case: L1Case) -> dict[str, Peer]:
    """The likely winners come first, since the best time so far limits the others."""
    rows, columns = case.matrix.shape
    path = len(case.lambdas) > 1
    peer = partial(Peer, loosest=0.1, first_step=5, stride=2)
    # These two stop on the square of a step.
    squared: dict[str, Any] = {"loosest": 1e-5, "first_step": 10, "stride": 4}
    adelie = partial(Peer, package="adelie", layout=by_columns, takes_threads=True, **squared)
    glmnet = partial(_Glmnet, np.empty, "glmnet", **squared)
    peers: dict[str, Peer] = {}
    if rows > columns and not case.logistic:
        peers["scikit-learn, A'A"] = peer(partial(_lasso_path, gram=True), "sklearn")
        peers["scikit-learn, LARS"] = Peer(_lars, "sklearn")
        peers["adelie, A'A"] = Peer(_adelie_gram, "adelie", **squared)
    if path:
        peers["adelie"] = adelie(solve=_adelie)
        peers["glmnet"] = glmnet(
            method="'binomial'" if case.logistic else "type.gaussian = 'naive'"
        )
        if not case.logistic:
            peers["glmnet, covariance"] = glmnet(method="type.gaussian = 'covariance'")
    if case.logistic:
        peers["scikit-learn, liblinear"] = peer(_bundled_liblinear, "sklearn")
        peers["LIBLINEAR"] = peer(_liblinear, "liblinear", sparse.csr_matrix)
        peers["skglm"] = peer(partial(_skglm, "ProxNewton"), "skglm", by_columns)
    else:
        peers["skglm"] = peer(partial(_skglm, "AndersonCD"), "skglm", by_columns)
        peers["scikit-learn"] = peer(_lasso_path, "sklearn", by_columns)
    peers["celer"] = peer(_celer, "celer", by_columns)
    if not path:
        peers["adelie"] = adelie(solve=_adelie)
        peers["adelie, short path"] = adelie(solve=partial(_adelie, lead_in=8))
    return peers
