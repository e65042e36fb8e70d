"""However the rows are cut into batches, the numbers are those of the whole."""

import csv
import io
import json
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import softmax
from sklearn import metrics

from fitting.errors import InvalidInput
from fitting.models import Prediction, predict, prediction_csv, prediction_json, scores
from tests.fitting.features.support import table_of
from tests.fitting.models.test_prediction import model_of


@given(st.integers(0, 1000), st.integers(2, 5), st.integers(1, 200), st.integers(0, 40))
def test_batches_give_what_scipy_and_scikit_learn_give(seed, classes, batch, listed):
    random = np.random.default_rng(seed)
    x, y = random.integers(0, 6, 40).astype(float), random.permutation(40) % classes
    weights, slopes = random.uniform(0.1, 3, 40), random.normal(size=(classes, 1))
    table = table_of(x=x.tolist(), y=y.tolist())
    model = model_of(table, slopes, "softmax", np.arange(classes) / 7)
    chances = softmax(x[:, None] * slopes.T + np.arange(classes) / 7, axis=1)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(scores, "BATCH_VALUES", batch)
        found = predict(model, table, weights=weights)
        text = b"".join(prediction_json(found, listed, probabilities=True))
        file = b"".join(prediction_csv(found, [("x", x)], probabilities=True))

    answer = json.loads(text)
    assert text.decode() == Prediction(**answer).model_dump_json()
    assert answer["predictions"] == chances.argmax(axis=1)[:listed].tolist()
    np.testing.assert_allclose(np.reshape(answer["probabilities"], (-1, classes)), chances[:listed])
    rows = np.loadtxt(io.BytesIO(file), delimiter=",", skiprows=1)
    np.testing.assert_allclose(rows, np.column_stack([x, chances.argmax(axis=1), chances]))
    aucs = [
        metrics.roc_auc_score(y == at, chances[:, at], sample_weight=weights)
        for at in range(classes)
    ]
    assert answer["metrics"]["auc"] == pytest.approx(np.mean(aucs))
    loss = np.average(-np.log(chances[np.arange(40), y]), weights=weights)
    assert answer["metrics"]["log_loss"] == pytest.approx(loss)


def test_warnings_and_errors_count_rows_over_all_batches(monkeypatch):
    monkeypatch.setattr(scores, "BATCH_VALUES", 2)
    model = model_of(table_of(x=[1, 3], y=[1, 2]), [10])
    found = predict(model, table_of(x=[None, 1, 1, None, None]))
    assert found.predictions == [20, 10, 10, 20, 20]
    assert found.warnings == ["Took the training mean for 3 missing values in 'x'."]
    with pytest.raises(InvalidInput, match="row 4 overflows"):
        predict(model, table_of(x=[1, 1, 1, 1e308]))


def test_chosen_columns_keep_their_text_gaps_and_whole_numbers():
    table = table_of(id=["a,b", None, "=1"], n=[12345678901234, None, 0.5], x=[1, 2, 3])
    found = predict(model_of(table_of(x=[1, 3], y=[1, 2]), [10]), table)
    beside = [("id", table.column(0)), ("n", table.column(1))]
    text = b"".join(prediction_csv(found, beside, probabilities=True)).decode()
    assert list(csv.reader(text.splitlines())) == [
        ["id", "n", "prediction"],
        ["a,b", "12345678901234", "10.0"],
        ["", "", "20.0"],
        ["'=1", "0.5", "30.0"],
    ]
    with pytest.raises(InvalidInput, match="every digit"):
        next(prediction_csv(found, [("n", np.array([1, 2, 2.0**53]))], probabilities=True))


def test_scoring_many_classes_never_holds_rows_times_classes():
    rows, classes = 30_000, 200
    table = table_of(x=np.linspace(0, 1, rows).tolist(), y=(np.arange(rows) % classes).tolist())
    model = model_of(table, np.linspace(0, 1, classes)[:, None], "softmax", np.zeros(classes))
    tracemalloc.start()
    try:
        assert predict(model, table).metrics["auc"] == pytest.approx(0.5, abs=0.01)
        assert tracemalloc.get_traced_memory()[1] < 8 * rows * classes / 3
    finally:
        tracemalloc.stop()
