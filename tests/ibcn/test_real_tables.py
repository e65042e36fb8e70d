"""From a raw file to metrics through the command line, against a scikit-learn pipeline."""

import numpy as np
import pandas as pd
import pytest
from sklearn import metrics
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

STRENGTH = 1e-3


@pytest.fixture
def fit_and_predict(ibcn):
    def run(train, test, flags):
        common = ["--scale", "standard", "--lambda", STRENGTH, "--tolerance", 1e-8, "--json"]
        result = ibcn("submit", train, *flags.split(), *common).json
        assert result["termination"] == "converged"
        return ibcn("predict", result["id"], test, "--json").json

    return run


def pipeline(estimator):
    numbers = make_pipeline(SimpleImputer(), StandardScaler())
    words = make_pipeline(
        SimpleImputer(strategy="most_frequent"),
        OneHotEncoder(handle_unknown="ignore", sparse_output=False),
    )
    encoding = make_column_transformer(
        (numbers, make_column_selector(dtype_include="number")),
        (words, make_column_selector(dtype_exclude="number")),
    )
    return make_pipeline(encoding, estimator)


def assert_classifies_alike(answer, train, test, target):
    train, test = (table.rename(columns=str) for table in (train, test))
    weight = 1 / (2 * STRENGTH * len(train))
    model = pipeline(LogisticRegression(C=weight, solver="newton-cg", tol=1e-9, max_iter=1000))
    model.fit(train.drop(columns=target), train[target])
    features, labels = test.drop(columns=target), test[target]
    probabilities = model.predict_proba(features)
    scores = probabilities[:, 1] if len(model.classes_) == 2 else probabilities

    assert answer["classes"] == model.classes_.tolist()
    np.testing.assert_allclose(answer["probabilities"], probabilities, atol=1e-5)
    assert answer["predictions"] == model.predict(features).tolist()
    expected = {
        "accuracy": model.score(features, labels),
        "auc": metrics.roc_auc_score(labels, scores, multi_class="ovr"),
        "log_loss": metrics.log_loss(labels, probabilities),
    }
    assert answer["metrics"] == pytest.approx(expected, abs=1e-6)


def test_titanic(fit_and_predict, data_dir):
    path = data_dir / "tables/titanic.csv"
    answer = fit_and_predict(path, path, "--problem logistic --target survived --missing impute")
    table = pd.read_csv(path).drop(columns=["name", "ticket", "cabin"])
    assert_classifies_alike(answer, table, table, "survived")


def test_penguins(fit_and_predict, data_dir):
    path = data_dir / "tables/penguins.csv"
    answer = fit_and_predict(path, path, "--problem multinomial --target species --missing impute")
    table = pd.read_csv(path)
    assert_classifies_alike(answer, table, table, "species")


def test_adult(fit_and_predict, data_dir):
    paths = [data_dir / f"tables/adult-{part}.csv" for part in ("train", "test")]
    answer = fit_and_predict(*paths, "--problem logistic --target 14 --missing impute")
    train, test = (
        pd.read_csv(path, header=None, skipinitialspace=True, na_values="?") for path in paths
    )
    test[14] = test[14].str.rstrip(".")
    assert_classifies_alike(answer, train, test, "14")


def test_digits(fit_and_predict, data_dir):
    path = data_dir / "classification/digits.csv.gz"
    answer = fit_and_predict(path, path, "--problem multinomial --target 64")
    table = pd.read_csv(path, header=None)
    assert_classifies_alike(answer, table, table, "64")


def test_wine_quality(fit_and_predict, data_dir):
    path = data_dir / "tables/winequality-red.csv"
    answer = fit_and_predict(path, path, "--problem least_squares --target quality")
    features = pd.read_csv(path, sep=";")
    quality = features.pop("quality")
    model = pipeline(Ridge(alpha=STRENGTH * len(quality))).fit(features, quality)
    predictions = model.predict(features)

    np.testing.assert_allclose(answer["predictions"], predictions, atol=1e-6)
    expected = {
        "rmse": metrics.root_mean_squared_error(quality, predictions),
        "r2": metrics.r2_score(quality, predictions),
    }
    assert answer["metrics"] == pytest.approx(expected, abs=1e-8)
