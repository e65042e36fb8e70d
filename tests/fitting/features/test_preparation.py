import numpy as np
import pytest
from scipy import sparse
from sklearn.preprocessing import MaxAbsScaler, MinMaxScaler, StandardScaler

from fitting.errors import InvalidInput
from fitting.features import FeatureChoices, Shape, check, numeric_columns, prepare
from fitting.tables import Source, Table
from tests.fitting.features.support import as_the_solver_sees, table_of

GAPPY = table_of(
    age=[10, None, 30, 50, 70],
    city=["b", "a", None, "b", "c"],
    w=[1, 2, 3, 4, 5],
    y=[0, 1, 0, 1, None],
)


def prepared(table, kind="binary", rows=None, **choices):
    return prepare(table, FeatureChoices(**choices), kind, rows)


@pytest.mark.parametrize("target", ["a", "c"])
def test_number_columns_reach_the_solver_without_a_copy(target):
    table = table_of(a=[1, 2], b=[3, 4], c=[5, 6])
    matrix = prepared(table, "real", target=target, scale="standard").matrix
    assert np.shares_memory(matrix, table.numbers)
    assert matrix.tolist() == ([[3, 5], [4, 6]] if target == "a" else [[1, 3], [2, 4]])


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
@pytest.mark.parametrize("rows", [None, np.arange(0, 60, 2)])
@pytest.mark.parametrize(
    ("scale", "scaler"),
    [("minmax", MinMaxScaler((-1, 1))), ("standard", StandardScaler()), ("maxabs", MaxAbsScaler())],
)
def test_scaling_agrees_with_scikit_learn(form, rows, scale, scaler):
    matrix = sparse.random_array((60, 5), density=0.4, rng=0).toarray() * [1, -1, 1e4, 1, 1]
    matrix[:, 3] += 1e4
    table = Table(form(matrix), Source(format="npy")).with_labels("b", np.ones(60))
    result = prepared(table, "real", rows, scale=scale)
    expected = scaler.fit_transform(matrix if rows is None else matrix[rows])
    np.testing.assert_allclose(as_the_solver_sees(result), expected, atol=1e-9)
    assert sparse.issparse(result.matrix) == table.is_sparse


@pytest.mark.parametrize("scale", ["minmax", "standard"])
def test_extreme_and_constant_columns_scale_cleanly(scale):
    table = table_of(huge=[1e200, 3e200], tiny=[1e-208, 3e-208], same=[0.1, 0.1], y=[0, 1])
    np.testing.assert_allclose(
        as_the_solver_sees(prepared(table, scale=scale)), [[-1, -1, 0], [1, 1, 0]]
    )


def test_drop():
    result = prepared(GAPPY, missing="drop", weights="w")
    assert result.encoding.feature_names == ["age", "city=b"]
    assert result.matrix.toarray().tolist() == [[10, 1], [50, 1]]
    assert (result.weights.tolist(), result.rows_dropped, result.values_imputed) == ([1, 4], 3, 0)


def test_text_alone_is_enough():
    result = prepared(table_of(city=["b", "a"], y=[0, 1]), scale="standard")
    assert as_the_solver_sees(result).tolist() == [[0, 1], [1, 0]]


def test_only_chosen_columns_drop_rows():
    assert prepared(GAPPY, missing="drop", features=["w"]).rows_dropped == 1


def test_impute_fills_features_but_never_the_target():
    result = prepared(GAPPY, missing="impute", features=["city", 0])
    assert result.encoding.feature_names == ["age", "city=a", "city=b"]
    assert result.matrix.toarray().tolist() == [[10, 0, 1], [30, 1, 0], [30, 0, 1], [50, 0, 1]]
    assert (result.rows_dropped, result.values_imputed) == (1, 2)


def test_missing_values_in_a_sparse_matrix():
    table = Table(sparse.csr_array([[np.nan, 0], [0, 1], [4, 0]]), Source(format="mtx"))
    table = table.with_labels("b", np.ones(3))
    assert prepared(table, "real", missing="impute").matrix.toarray()[0].tolist() == [2, 0]
    assert prepared(table, "real", missing="drop").matrix.toarray().tolist() == [[0, 1], [4, 0]]


def test_nothing_is_learnt_from_rows_left_out():
    result = prepared(GAPPY, rows=np.array([0, 1, 4]), missing="impute", weights=[5, 4, 3, 2, 1])
    assert result.encoding.fill == pytest.approx([10, (5 * 1 + 4 * 2) / 9])
    assert result.encoding.categorical[0].values == ["a", "b"]
    assert (result.weights.tolist(), result.rows_dropped) == ([5, 4], 1)


def test_ids_and_empty_columns_are_left_out_unless_asked_for():
    rows = range(30)
    table = table_of(
        name=[f"person {at}" for at in rows],
        UserId=list(rows),
        paid=list(rows),
        blank=[None] * 30,
        y=[at % 2 for at in rows],
    )
    result = prepared(table)
    assert result.encoding.feature_names == ["paid"]
    assert "'blank': no values" in result.warnings[0]
    assert "'name', 'UserId': like ids" in result.warnings[1]
    assert prepared(table, features=["name", "userid"]).matrix.shape == (30, 31)


def test_check_gives_the_shape_that_prepare_builds():
    choices = FeatureChoices(missing="impute")
    assert check(GAPPY, choices, "multiclass") == Shape(4, 4, 12, 2, "y", has_gaps=True)
    assert prepare(GAPPY, choices, "multiclass").matrix.shape == (4, 4)
    assert check(table_of(a=[1, 2], Label=[0, 1]), choices, "real") == Shape(2, 1, None, 1, "Label")


@pytest.mark.parametrize("run", [check, prepare])
@pytest.mark.parametrize(
    ("table", "choices", "field", "reason"),
    [
        (GAPPY, {}, "missing", "'age' has 1 missing value, the first in data row 2"),
        (GAPPY, {"target": "z"}, "target", "no column 'z'"),
        (GAPPY, {"target": 4}, "target", "from 0 to 3"),
        (GAPPY, {"target": -1}, "target", "from 0 to 3"),
        (GAPPY, {"features": ["y"]}, "features", "holds the labels"),
        (GAPPY, {"features": ["w", 2]}, "features", "twice"),
        (GAPPY, {"weights": [1.0]}, "weights", "1 weight for 5 rows"),
        (GAPPY, {"weights": "city"}, "weights", "must be numbers"),
        (GAPPY, {"weights": "y"}, "weights", "cannot also be"),
        (GAPPY, {"weights": [0] * 5, "missing": "drop"}, "weights", "All weights are zero"),
        (table_of(a=[1], b=[2]), {}, "target", "Set target"),
        (table_of(y=[1], label=[2]), {}, "target", "Set target"),
        (table_of(y=[0, 1]), {}, "features", "No column is left"),
        (table_of(a=[1, None], y=[None, 1]), {"missing": "drop"}, "missing", "No row is left"),
        (table_of(a=[1, 1e200], y=[0, 1]), {}, "scale", "'a' reaches 1e+200"),
        (
            Table(np.array([[np.inf, 1]]), Source(format="npy")),
            {"target": 1},
            "features",
            "infinite",
        ),
    ],
)
def test_refusals(run, table, choices, field, reason):
    with pytest.raises(InvalidInput) as raised:
        run(table, FeatureChoices(**choices), "binary")
    assert raised.value.field == field
    assert reason in raised.value.detail


def test_named_columns_for_a_formula():
    dropped = numeric_columns(GAPPY, ["AGE"], FeatureChoices(missing="drop", weights="w"))
    assert dropped.columns["AGE"].tolist() == [10, 30, 50]
    assert (dropped.target.tolist(), dropped.weights.tolist()) == ([0, 0, 1], [1, 3, 4])
    imputed = numeric_columns(GAPPY, ["age"], FeatureChoices(missing="impute"))
    assert (imputed.columns["age"].tolist(), imputed.values_imputed) == ([10, 30, 30, 50], 1)
    with pytest.raises(InvalidInput, match="'city' holds text"):
        numeric_columns(GAPPY, ["city"], FeatureChoices(missing="drop"))
