"""A path's scores, choice and refit against scikit-learn on the same folds."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import lsq_linear
from sklearn.compose import make_column_transformer
from sklearn.impute import SimpleImputer
from sklearn.linear_model import (
    ElasticNet,
    LassoCV,
    LogisticRegression,
    PoissonRegressor,
    Ridge,
)
from sklearn.metrics import log_loss, mean_poisson_deviance, mean_squared_error
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MaxAbsScaler, MinMaxScaler, OneHotEncoder, StandardScaler

from fitting.tables import Source, Table
from tests.fitting.paths.support import auto, folds_of, regression, table_of
from tests.fitting.support import result_of

EXACT = {"stop": {"gradient_norm": 1e-8}}
SCALERS = {
    "none": lambda: "passthrough",
    "standard": StandardScaler,
    "maxabs": MaxAbsScaler,
    "minmax": lambda: MinMaxScaler((-1, 1)),
}
MODELS = {
    "l2": lambda strength, rows: Ridge(strength * rows),
    "elastic_net": lambda strength, _: ElasticNet(
        0.75 * strength, l1_ratio=1 / 3, tol=1e-11, max_iter=10**6
    ),
}


def scores_of(result, folds, score):
    """`score` takes a lambda, the training rows and the held-out ones."""
    return np.array([[score(at, *fold) for fold in folds] for at in result.path.strengths])


@pytest.mark.parametrize("shape", [(80, 6), (30, 50)])
def test_the_lasso_is_that_of_lasso_cv(shape):
    matrix, y = regression(*shape)
    result = result_of(table := table_of(matrix, y), auto(count=20), seed=3)
    path = result.path
    alphas = np.array(path.strengths) / 2
    peer = LassoCV(alphas=alphas, cv=folds_of(table, seed=3), tol=1e-11, max_iter=10**6)
    peer.fit(matrix, y)

    assert alphas[0] == pytest.approx(np.abs(matrix.T @ (y - y.mean())).max() / len(y))
    assert path.score == pytest.approx(peer.mse_path_.mean(axis=1), rel=2e-3)
    errors = peer.mse_path_.std(axis=1, ddof=1) / 5**0.5
    assert path.score_error == pytest.approx(errors, rel=1e-2)
    assert result.strength == path.best == 2 * peer.alpha_
    assert result.coefficients == pytest.approx(peer.coef_, abs=1e-5)
    assert result.support == np.flatnonzero(peer.coef_).tolist()
    at = path.strengths.index(path.best)
    assert (path.nonzeros[0], path.nonzeros[at]) == (0, len(result.support))
    shown = [peer.coef_[int(name[1:])] for name in path.feature_names]
    assert [each[at] for each in path.coefficients] == pytest.approx(shown, abs=1e-3)
    assert (result.termination, result.warnings, all(path.converged)) == ("converged", [], True)


@pytest.mark.parametrize(
    ("penalty", "scale", "shape", "has_gaps", "is_sparse"),
    [
        ("l2", "standard", (120, 4), False, False),
        ("l2", "none", (20, 30), False, False),
        ("l2", "minmax", (20, 30), True, False),
        ("l2", "maxabs", (40, 4), True, True),
        ("elastic_net", "standard", (40, 4), True, False),
        ("elastic_net", "minmax", (120, 4), False, True),
    ],
)
def test_each_fold_learns_its_own_features(penalty, scale, shape, has_gaps, is_sparse):
    matrix, y = regression(*shape)
    random = np.random.default_rng(1)
    colour = random.choice(["red", "green"], len(y)).astype("U5")
    colour[7], matrix[3, 0] = "rare", 40
    y += 2 * (colour != "red")
    if has_gaps:
        matrix[random.random(shape) < 0.15], colour[:5] = np.nan, ""
    table = table_of(matrix, y, is_sparse, colour=colour)
    dataset = {"scale": scale, "missing": "impute"}
    result = result_of(table, auto(penalty=penalty, count=3, folds=3), dataset, **EXACT)

    frame = pd.DataFrame(matrix).rename(columns=str).assign(colour=colour.astype(object))

    def score(strength, training, held_out):
        numbers = make_pipeline(SimpleImputer(), SCALERS[scale]())
        commonest = SimpleImputer(missing_values="", strategy="most_frequent")
        text = make_pipeline(commonest, OneHotEncoder(handle_unknown="ignore"))
        features = make_column_transformer(
            (text, ["colour"]), remainder=numbers, sparse_threshold=0
        )
        model = make_pipeline(features, MODELS[penalty](strength, len(training)))
        model.fit(frame.iloc[training], y[training])
        return mean_squared_error(y[held_out], model.predict(frame.iloc[held_out]))

    expected = scores_of(result, folds_of(table, count=3, missing="impute"), score)
    assert result.path.score == pytest.approx(expected.mean(axis=1), rel=1e-5)


@pytest.mark.parametrize(
    ("kind", "target_kind", "metric"),
    [
        ("logistic", "binary", "log_loss"),
        ("multinomial", "multiclass", "log_loss"),
        ("poisson", "count", "poisson_deviance"),
    ],
)
def test_other_losses(kind, target_kind, metric):
    matrix, y = regression(90, 4, noise=2)
    y = np.digitize(y, [0] if kind == "logistic" else [-1, 2])
    table = table_of(matrix, y)
    result = result_of(table, auto(kind, "l2", count=4, folds=3))

    def score(strength, training, held_out):
        if kind == "poisson":
            model = PoissonRegressor(alpha=2 * strength, tol=1e-9, solver="newton-cholesky").fit(
                matrix[training], y[training]
            )
            return mean_poisson_deviance(y[held_out], model.predict(matrix[held_out]))
        model = LogisticRegression(C=1 / (2 * strength * len(training)), tol=1e-9, max_iter=1000)
        model.fit(matrix[training], y[training])
        return log_loss(y[held_out], model.predict_proba(matrix[held_out]))

    expected = scores_of(result, folds_of(table, target_kind, 3), score).mean(axis=1)
    assert (result.path.metric, result.path.score) == (metric, pytest.approx(expected, rel=1e-3))


@pytest.mark.parametrize("is_sparse", [False, True])
def test_a_sparse_classifier_scores_as_exact_fits_do(is_sparse):
    matrix, y = regression(360, 400)
    matrix, y = matrix - 1, y > np.median(y)
    problem = auto("logistic", count=25, folds=3, min_ratio=0.03) | {"intercept": False}
    result = result_of(table := table_of(matrix, y, is_sparse), problem, {"scale": "maxabs"})

    def score(strength, training, held_out):
        cost = 1 / (strength * len(training))
        lasso = LogisticRegression(C=cost, l1_ratio=1, solver="liblinear", tol=1e-7, random_state=0)
        model = make_pipeline(MaxAbsScaler(), lasso.set_params(fit_intercept=False))
        model.fit(matrix[training], y[training])
        return log_loss(y[held_out], model.predict_proba(matrix[held_out]))

    folds, strengths = folds_of(table, "binary", 3), result.path.strengths[::4]
    expected = [np.mean([score(at, *fold) for fold in folds]) for at in strengths]
    assert result.path.score[::4] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("kind", ["least_squares", "huber", "logistic", "multinomial", "poisson"])
def test_every_loss_begins_at_lambda_max_and_refits_its_choice(kind):
    matrix, y = regression(noise=2)
    y = {"logistic": y > 0, "multinomial": np.digitize(y, [-1, 2]), "poisson": abs(y)}.get(kind, y)
    table, free = table_of(matrix, y), {"penalty_factors": {"x5": 0, "x0": 2}}
    result = result_of(table, auto(kind, count=5, folds=2) | free)

    def at(strength):
        return result_of(table, {"type": kind, "penalty": "l1", "lambda": strength, **free})

    top = result.path.strengths[0]
    assert at(1.001 * top).support == [5] != at(0.99 * top).support
    assert result.path.nonzeros[0] == 1
    assert result.objective == pytest.approx(at(result.strength).objective, rel=1e-9)


@pytest.mark.parametrize("shape", [(60, 4), (20, 30)])
@pytest.mark.parametrize("intercept", [True, False])
def test_ridge_with_weights_and_factors(shape, intercept):
    matrix, y = regression(*shape)
    weights, factors = np.random.default_rng(0).uniform(0.2, 3, len(y)), np.ones(shape[1])
    factors[1] = 9
    problem = auto(penalty="l2", count=4) | {"penalty_factors": {"x1": 9}, "intercept": intercept}
    result = result_of(table := table_of(matrix, y), problem, {"weights": weights.tolist()})
    folds, evened = folds_of(table), matrix / factors**0.5

    def fitted(strength, rows):
        ridge = Ridge(strength * weights[rows].sum(), fit_intercept=intercept)
        return ridge.fit(evened[rows], y[rows], weights[rows])

    def score(strength, training, held_out):
        errors = y[held_out] - fitted(strength, training).predict(evened[held_out])
        return weights[held_out] @ errors**2 / weights.sum()

    assert result.path.score == pytest.approx(scores_of(result, folds, score).sum(axis=1))
    last = fitted(result.path.strengths[-1], slice(None)).coef_ / factors**0.5
    shown = [last[int(name[1:])] for name in result.path.feature_names]
    assert [each[-1] for each in result.path.coefficients] == pytest.approx(shown)


@pytest.mark.parametrize("repeated", [0, 3])
def test_a_ridge_on_far_more_columns_than_rows(repeated):
    """Lanczos solves this one, unless repeated rows make it singular."""
    random = np.random.default_rng(0)
    matrix, y = random.normal(size=(250, 6000)), random.normal(size=250)
    matrix[:repeated] = matrix[-1]
    table = Table(matrix, Source(format="inline")).with_labels("y", y)
    result = result_of(table, auto(penalty="l2", count=3, folds=3))

    def score(strength, training, held_out):
        model = Ridge(strength * len(training)).fit(matrix[training], y[training])
        return mean_squared_error(y[held_out], model.predict(matrix[held_out]))

    expected = scores_of(result, folds_of(table, count=3), score).mean(axis=1)
    assert result.path.score == pytest.approx(expected)


def test_bounds_hold_in_every_fold():
    matrix, y = regression()
    problem = auto(penalty="l2", count=4) | {"bounds": {"*": [0, 0.5]}, "intercept": False}
    result = result_of(table := table_of(matrix, y), problem, {"scale": "maxabs"}, **EXACT)

    def score(strength, training, held_out):
        ridge = np.diag(np.abs(matrix[training]).max(axis=0)) * (strength * len(training)) ** 0.5
        system = np.vstack([matrix[training], ridge]), np.append(y[training], np.zeros(6))
        x = lsq_linear(*system, bounds=(0, 0.5), method="bvls").x
        return mean_squared_error(y[held_out], matrix[held_out] @ x)

    expected = scores_of(result, folds_of(table), score).mean(axis=1)
    assert result.path.score == pytest.approx(expected, rel=1e-6)
    assert result.active_bounds["x1"] == "low"


def test_a_whole_weight_counts_as_so_many_rows():
    matrix, y = regression(40)
    counts = np.random.default_rng(0).integers(0, 4, 40)
    weighted = result_of(
        table_of(matrix, y), auto(), {"weights": counts.tolist(), "scale": "standard"}
    )
    repeated = table_of(matrix.repeat(counts, axis=0), y.repeat(counts))
    expected = result_of(repeated, auto(), {"scale": "standard"})
    assert weighted.path.score == pytest.approx(expected.path.score, rel=1e-6)


def test_within_a_fold_of_the_dataset_the_path_sees_only_its_training_rows():
    matrix, y = regression()
    training, held_out = folds_of(table := table_of(matrix, y), count=3)[1]
    nested = result_of(table, auto(), {"fold": {"index": 1, "count": 3}, "scale": "standard"})
    alone = result_of(table_of(matrix[training], y[training]), auto(), {"scale": "standard"})
    assert nested.path.score == pytest.approx(alone.path.score)
    errors = y[held_out] - matrix[held_out] @ alone.coefficients - alone.intercept
    assert nested.validation["rmse"] == pytest.approx(np.mean(errors**2) ** 0.5)
