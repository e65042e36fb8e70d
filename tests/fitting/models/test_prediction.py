import json
import re
from pathlib import Path

import numpy as np
import pytest
from sklearn import metrics

from fitting.errors import InvalidInput
from fitting.features import FeatureChoices, prepare
from fitting.models import LinearModel, predict, regression_metrics, to_scaled
from fitting.tables import InlineData
from tests.fitting.features.support import as_the_solver_sees, table_of
from tests.fitting.readers.support import read

KINDS = {"identity": "real", "log": "count", "logit": "binary", "softmax": "multiclass"}
TRAINING = table_of(age=[10, 20, 60], city=["Oslo", "Rome", "Rome"], size=[1, 2, 3], y=[1, 2, 2])


def model_of(table, coefficients, link="identity", intercept=0.0, **choices):
    prepared = prepare(table, FeatureChoices(**choices), KINDS[link])
    return LinearModel.from_solution(prepared, link, np.array(coefficients, float), intercept)


def random_model(link):
    """Few different rows, so that scores tie."""
    random = np.random.default_rng(0)
    columns = {
        "a": random.choice([1.0, 5.0, 9.0], 200).tolist(),
        "c": random.choice(["u", "v"], 200).tolist(),
        "y": random.integers(0, 2 if link == "logit" else 3, 200).tolist(),
    }
    outputs = (3,) if link == "softmax" else ()
    coefficients, intercept = random.normal(size=(*outputs, 3)), random.normal(size=outputs)
    return columns, model_of(table_of(**columns), coefficients, link, intercept, scale="standard")


@pytest.mark.parametrize("scale", ["none", "minmax", "standard", "maxabs"])
def test_the_model_in_the_datas_units_gives_the_solvers_scores(scale):
    prepared = prepare(TRAINING, FeatureChoices(scale=scale), "real")
    solution = np.array([0.5, -1, 2, 3])
    model = LinearModel.from_solution(prepared, "identity", solution, 7.0)
    expected = as_the_solver_sees(prepared) @ solution + 7
    np.testing.assert_allclose(predict(model, TRAINING).predictions, expected)
    for start in (
        model.start_for(prepared),
        to_scaled(prepared, model.coefficients, model.intercept),
    ):
        np.testing.assert_allclose(np.append(*start), [*solution, 7])


def test_a_warm_start_matches_features_and_classes_by_name():
    model = model_of(TRAINING, [1, 2, 3, 4], "logit", 5.0)
    other = table_of(size=[1, 2], new=[0, 1], city=["Rome", "Bern"], y=[1, 2])
    coefficients, intercept = model.start_for(
        prepare(other, FeatureChoices(positive_label=1), "binary")
    )
    assert (coefficients.tolist(), intercept) == ([-2, 0, 0, -4], -5)
    with pytest.raises(InvalidInput, match="shares no feature"):
        model.start_for(prepare(table_of(q=[1, 2], y=[1, 2]), FeatureChoices(), "binary"))


def test_a_multiclass_warm_start_gives_a_new_class_zeros():
    model = model_of(table_of(a=[1, 2], y=["u", "w"]), [[1], [2]], "softmax", np.array([3.0, 4]))
    other = prepare(table_of(a=[1, 2, 3], y=["u", "v", "w"]), FeatureChoices(), "multiclass")
    assert [part.tolist() for part in model.start_for(other)] == [[[1], [0], [2]], [3, 0, 4]]


def test_columns_are_matched_by_name_and_odd_cells_are_coped_with():
    model = model_of(TRAINING, [1, 100, 1000, 2000])
    table = table_of(Size=[1, 1, 1], extra=[0, 0, 0], CITY=["oslo", "Bern", None], age=[None, 5, 5])
    result = predict(model, table)
    assert result.predictions == [30 + 100 + 1000, 5 + 100, 5 + 100 + 2000]
    assert result.metrics is None
    for note in ("training mean for 1 missing value in 'age'", "Took 'Rome'", "never saw ('Bern')"):
        assert note in " ".join(result.warnings)


@pytest.mark.parametrize(
    ("table", "reason"),
    [
        (table_of(age=[1], city=["Oslo"]), "lacks 1 column that the model needs: 'size'"),
        (table_of(age=["old"], city=["Oslo"], size=[1]), "'age' holds text"),
        (table_of(age=[1e308], city=["Oslo"], size=[1e308]), "row 1 overflows"),
        (InlineData(A=[[1, 2]]).to_table(), "2 columns to predict from"),
    ],
)
def test_data_that_does_not_fit_the_model_is_refused(table, reason):
    with pytest.raises(InvalidInput, match=reason):
        predict(model_of(TRAINING, [1, 100, 1000, 2000]), table)


@pytest.mark.parametrize(
    ("training", "test", "expected"),
    [
        ("1 1:1 3:1\n", "1 2:1\n", 10),
        ("1 1:1 3:1\n", "1 3:1 9:5\n", 100),
        ("1 1:1 3:1\n", "1 0:5 1:1\n", 1),
        ("1 0:1 2:1\n", "1 1:1 2:1\n", 110),
        ("1 0:1 2:1\n", "1,0,2\n", 201),
        ("y,a,b,c\n1,1,1,1\n", "1 1:1 3:2\n", 201),
        ("y,a,b,c\n1,1,1,1\n", "1,0,2\n", 201),
        ("y,a,b,c\n1,1,1,1\n", "9,1,0,2\n", 201),
        ("1 1:1 3:1\n", "a,b,c,y\n1,0,2,9\n", 201),
        ("1 1:1 3:1\n", "x3,x2,x1\n2,0,1\n", 201),
    ],
)
def test_files_without_names_match_by_index_or_position(training, test, expected):
    assert predict(model_of(read(training), [1, 10, 100]), read(test)).predictions == [expected]


@pytest.mark.parametrize("link", ["logit", "softmax"])
def test_classification_metrics_agree_with_scikit_learn(link):
    columns, model = random_model(link)
    result, labels = predict(model, table_of(**columns)), columns["y"]
    chances = np.array(result.probabilities)
    scores = chances[:, 1] if link == "logit" else chances
    assert result.metrics == pytest.approx(
        {
            "accuracy": metrics.accuracy_score(labels, result.predictions),
            "auc": metrics.roc_auc_score(labels, scores, multi_class="ovr"),
            "log_loss": metrics.log_loss(labels, chances),
        }
    )


def test_regression_metrics_agree_with_scikit_learn():
    columns, model = random_model("log")
    result = predict(model, table_of(**columns), rows=np.arange(50))
    pair = (columns["y"][:50], result.predictions)
    assert result.metrics == pytest.approx(
        {
            "rmse": metrics.root_mean_squared_error(*pair),
            "r2": metrics.r2_score(*pair),
            "poisson_deviance": metrics.mean_poisson_deviance(*pair),
        }
    )
    assert regression_metrics(np.ones(2), np.zeros(2)) == {"rmse": 1, "r2": None}


def test_odd_labels_in_the_metrics():
    model = model_of(table_of(a=[1, 2], y=["no", "yes"]), [1000], "logit")
    table = table_of(a=[1, 1, 1, -1], truth=["YES.", "maybe", None, "YES."])
    result = predict(model, table, target="truth")
    assert result.predictions == ["yes", "yes", "yes", "no"]
    assert result.metrics == {"accuracy": 1 / 3, "auc": None, "log_loss": 500}
    assert len(result.warnings) == 2


def test_merged_labels_are_merged_again_for_the_metrics():
    table = table_of(a=[-1, -1, 1, 1], y=[1, 2, 3, 4])
    result = predict(model_of(table, [1], "logit", positive_label=[3, 4]), table)
    assert (result.classes, result.metrics["accuracy"]) == (["not 3 or 4", "3 or 4"], 1)


@pytest.mark.parametrize("link", KINDS)
def test_the_documented_code_predicts_from_the_export(link):
    page = Path(__file__).parents[3] / "docs" / "models.md"
    documented = {}
    exec(re.search(r"```python\n(.*?)```", page.read_text(), re.DOTALL)[1], documented)
    _, model = random_model(link)
    rows = [{"a": 1.0, "c": "u"}, {"a": None, "c": None}, {"a": 9.0, "c": "new"}]
    expected = predict(model, table_of(**{name: [row[name] for row in rows] for name in "ac"}))
    found = [documented["predict"](json.loads(model.model_dump_json()), row) for row in rows]
    if expected.classes:
        assert list(found[0]) == expected.classes
        found = [list(chances.values()) for chances in found]
    np.testing.assert_allclose(found, expected.probabilities or expected.predictions)
