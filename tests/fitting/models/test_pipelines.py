"""From a raw file to metrics, against a scikit-learn pipeline that does its own preparation."""

import numpy as np
import pandas as pd
import pytest
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import accuracy_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from threadpoolctl import threadpool_limits

from fitting.features import FeatureChoices, prepare
from fitting.models import LinearModel, predict
from tests.fitting.features.support import as_the_solver_sees
from tests.fitting.readers.support import read


@pytest.fixture(autouse=True)
def one_thread():
    with threadpool_limits(1):
        yield


def classifier():
    return LogisticRegression(solver="newton-cholesky", tol=1e-10)


def reference_pipeline():
    numbers = make_pipeline(SimpleImputer(), StandardScaler())
    text = make_pipeline(SimpleImputer(strategy="most_frequent"), OneHotEncoder())
    columns = make_column_transformer(
        (numbers, make_column_selector(dtype_include="number")),
        (text, make_column_selector(dtype_exclude="number")),
    )
    return make_pipeline(columns, classifier())


@pytest.mark.parametrize(
    ("training", "test", "target", "ids"),
    [
        ("titanic", "titanic", "survived", ["name", "ticket", "cabin"]),
        ("penguins", "penguins", "species", []),
        ("adult-train", "adult-test", 14, []),
    ],
)
def test_agrees_with_scikit_learn(data_dir, training, test, target, ids):
    paths = [data_dir / "tables" / f"{name}.csv" for name in (training, test)]
    kind, link = ("multiclass", "softmax") if target == "species" else ("binary", "logit")
    choices = FeatureChoices(target=target, missing="impute", scale="standard")
    prepared = prepare(read(paths[0]), choices, kind)
    fit = classifier().fit(as_the_solver_sees(prepared), prepared.targets)
    model = LinearModel.from_solution(prepared, link, fit.coef_.squeeze(), fit.intercept_.squeeze())
    result = predict(model, read(paths[1]))

    options = {"header": None if target == 14 else 0, "skipinitialspace": True, "na_values": "?"}
    known, new = (pd.read_csv(path, **options).drop(columns=ids) for path in paths)
    known_labels, new_labels = known.pop(target), new.pop(target).replace(r"\.$", "", regex=True)
    pipeline = reference_pipeline().fit(known.rename(columns=str), known_labels)
    new = new.rename(columns=str)
    assert result.classes == pipeline.classes_.tolist()
    np.testing.assert_allclose(result.probabilities, pipeline.predict_proba(new), atol=1e-7)
    assert result.metrics["accuracy"] == accuracy_score(new_labels, pipeline.predict(new))
