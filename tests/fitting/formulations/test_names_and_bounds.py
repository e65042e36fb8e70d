"""From named bounds and factors to coefficients in the data's own units."""

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import sparse
from scipy.optimize import lsq_linear

from fitting.errors import InvalidInput
from fitting.fit import fit
from fitting.formulations import assess
from fitting.specs.fit import FitSpec
from fitting.tables import Source, Table
from tests.fitting.support import result_of, spec_of, table_from, unpenalised, warning_with

RANDOM = np.random.default_rng(0)
AGE, INCOME, NOISE = RANDOM.normal([[40], [3e4], [0]], [[9], [7e3], [1]], (3, 120))
CITY = RANDOM.choice(["Lima", "Oslo", "Rome"], 120, p=[0.2, 0.6, 0.2])
PET = RANDOM.choice(["cat", "dog"], 120, p=[0.7, 0.3])
Y = 0.3 * AGE - 2e-4 * INCOME + 3 * (CITY == "Rome") - 2 * (PET == "dog") + NOISE
NUMBERS = {"age": AGE, "income": INCOME, "y": Y}
PEOPLE = NUMBERS | {"city": CITY, "pet": PET}
SCALES = ["none", "standard", "minmax", "maxabs"]
LINE = unpenalised("least_squares")
LASSO = {"type": "least_squares", "penalty": "l1", "lambda": 0.1}


def by_name(result):
    return dict(zip(result.feature_names, result.coefficients, strict=True))


def test_a_feature_wins_over_its_column_and_that_over_the_star():
    bounds = {"city=Rome": [3, 3], "city": [2, 2], "*": [1, 1], "age": [None, None]}
    result = result_of(PEOPLE, LINE | {"bounds": bounds})
    assert result.coefficients[1:] == [1, 2, 2, 3, 1, 1]
    assert result.active_bounds == dict.fromkeys(result.feature_names[1:], "fixed")
    rest = Y - INCOME - (CITY == "Rome") - 3
    assert [result.coefficients[0], result.intercept] == pytest.approx(np.polyfit(AGE, rest, 1))


@pytest.mark.parametrize("seed", range(12))
def test_bounds_are_in_the_datas_units_and_are_met_exactly(seed):
    random = np.random.default_rng(seed)
    units = 10.0 ** random.uniform(-3, 3, 4)
    matrix = np.column_stack([random.normal(2, 1, (40, 4)) * units, np.ones(40)])
    targets = matrix[:, :4] @ (random.normal(size=4) / units) + random.normal(size=40)
    low, high = np.sort(random.normal(size=(2, 5)), axis=0) / np.append(units, 1)
    names = [*"abcd", "(intercept)"]
    if seed % 3:
        low[4], high[4], names = -np.inf, np.inf, names[:4]
    bounds = dict(zip(names, np.column_stack([low, high]).tolist(), strict=False))
    columns = dict(zip("abcd", matrix.T, strict=False)) | {"y": targets}
    result = result_of(columns, LINE | {"bounds": bounds}, {"scale": SCALES[seed % 4]})
    peer = lsq_linear(matrix, targets, (low, high), method="bvls", tol=1e-14)
    found = np.append(result.coefficients, result.intercept)
    np.testing.assert_allclose(found, peer.x, rtol=1e-4)
    assert ((found == high) * 1 - (found == low)).tolist() == peer.active_mask.tolist()
    assert list(result.active_bounds) == [names[at] for at in np.flatnonzero(peer.active_mask)]


@pytest.mark.parametrize("scale", SCALES)
def test_a_constant_column_held_off_zero_leaves_the_predictions_alone(scale):
    table = table_from(NUMBERS | {"four": np.full(120, 4), "nil": np.zeros(120)})
    problem = LASSO | {"bounds": {"four": [0.5, 2], "nil": [None, -1]}}
    spec = spec_of(problem, {"scale": scale})
    (result, model), plain = fit(spec, table), result_of(NUMBERS, LASSO, {"scale": scale})
    assert result.coefficients == pytest.approx([*plain.coefficients, 0.5, -1], rel=1e-4)
    assert result.intercept == pytest.approx(plain.intercept - 2, abs=1e-4)
    assert (result.support, result.active_bounds) == ([0, 1, 2, 3], {"four": "low", "nil": "high"})
    again = spec_of(problem, {"scale": scale}, stop={"gradient_norm": 1e-3})
    assert fit(again, table, model.model_dump_json().encode())[0].iterations == 0


def test_without_an_intercept_a_constant_column_held_off_zero_counts():
    columns = {"x": AGE - AGE.mean(), "four": np.full(120, 4), "y": Y}
    problem = LINE | {"intercept": False, "bounds": {"four": [0.5, 9]}}
    result = result_of(columns, problem, {"scale": "standard"})
    assert [result.coefficients[1], result.intercept] == pytest.approx([Y.mean() / 4, 0], abs=1e-6)


def test_a_name_covers_every_class():
    problem = {"type": "multinomial", "bounds": {"age": [-0.01, 0.01], "(intercept)": [0, 0]}}
    labels = np.array(["a", "b", "c"])[np.digitize(AGE, [36, 44])]
    result = result_of(NUMBERS | {"y": labels}, problem, {"scale": "standard"})
    assert (result.active_bounds["age [a]"], result.active_bounds["age [c]"]) == ("low", "high")
    assert result.active_bounds["(intercept) [b]"] == "fixed"
    assert (result.coefficients[0][0], result.intercept) == (-0.01, [0, 0, 0])


@pytest.mark.parametrize("start", [None, {"x": [0, 0, 5, 5, 5, 1, 1]}])
def test_freed_and_mirrored_values_are_read_against_the_commonest(start):
    result = result_of(PEOPLE, LASSO | {"penalty_factors": {"city": 0}}, start=start)
    found = by_name(result)
    assert (found["city=Oslo"], found["pet=cat"], result.warnings) == (0, 0, [])
    assert [found["city=Rome"], found["pet=dog"]] == pytest.approx([3, -1.8], abs=0.5)


def test_two_classes_of_a_multinomial_lasso_mirror_each_other():
    columns, dataset = NUMBERS | {"y": Y > 6}, {"scale": "standard"}
    logit = result_of(columns, LASSO | {"type": "logistic"}, dataset)
    both = result_of(columns, LASSO | {"type": "multinomial"}, dataset)
    np.testing.assert_allclose(both.coefficients, np.outer([-0.5, 0.5], logit.coefficients), 1e-4)
    assert both.intercept == pytest.approx([-logit.intercept / 2, logit.intercept / 2], 1e-4)


def test_the_reference_value_gives_way_to_bounds():
    plain = by_name(result_of(PEOPLE, LINE))
    assert by_name(result_of(PEOPLE, LINE | {"bounds": {"*": [-9, 9]}})) == pytest.approx(plain)
    result = result_of(PEOPLE, LINE | {"bounds": {"pet": [0, None]}})
    assert result.coefficients[-2:] == pytest.approx([-plain["pet=dog"], 0])
    assert result.active_bounds == {"pet=dog": "low"}
    assert "'pet=cat'" in warning_with(result, "The bounds on 'pet' change no prediction")
    mended = result_of(PEOPLE, LINE | {"bounds": {"pet": [0, None], "pet=cat": [0, 0]}})
    assert (mended.coefficients[-2:], mended.warnings) == ([0, 0], [])


def test_only_a_start_that_was_given_is_said_to_be_moved():
    problem, dataset = LINE | {"bounds": {"age": [0.1, 0.2]}}, {"scale": "standard"}
    assert result_of(NUMBERS, problem, dataset).warnings == []
    assert result_of(NUMBERS, problem, dataset, start={"x": [0.1, 0]}).warnings == []
    assert "start" in warning_with(
        result_of(NUMBERS, problem, dataset, start={"x": [7, 0]}), "bound"
    )


@pytest.mark.parametrize(("strength", "start"), [(0.1, [0, 0, 7]), ("auto", [7, 0, 0])])
def test_a_moved_start_is_told_of_a_constant_column_and_of_a_path(strength, start):
    columns, problem = NUMBERS | {"four": np.full(120, 4)}, LASSO | {"lambda": strength}
    problem["bounds"] = {"*": [-1, 1]}
    result = result_of(columns, problem, {"scale": "standard"}, start={"x": start})
    assert warning_with(result, "outside the bounds")


def test_a_fold_may_lack_a_named_value():
    columns = PEOPLE | {"city": np.where(np.arange(120), CITY, "Pisa")}
    problem = LASSO | {"bounds": {"city=Pisa": [1, 1]}, "penalty_factors": {"city=Pisa": 0}}
    folds = [result_of(columns, problem, {"fold": {"index": at, "count": 2}}) for at in (0, 1)]
    assert {by_name(result).get("city=Pisa") for result in folds} == {None, 1}


def test_generated_and_very_wide_data_go_by_their_numbered_names():
    problem = LASSO | {"bounds": {"x3": [1, 1]}}
    generated = {"problem": problem, "dataset": {"generate": {"rows": 20, "columns": 5}}}
    assert fit(FitSpec.model_validate(generated))[0].coefficients[2] == 1
    matrix = sparse.csr_array((AGE, (np.arange(120), np.zeros(120, int))), shape=(120, 10**7))
    result = result_of(Table(matrix, Source(format="libsvm")).with_labels("y", Y), problem)
    assert (result.feature_names, result.active_bounds) == (["x1", "x3"], {"x3": "fixed"})


@pytest.mark.parametrize(
    ("fields", "field", "words"),
    [
        ({"bounds": {"Incom": [0, 1]}}, "bounds.Incom", "Did you mean 'income'?"),
        ({"bounds": {"y": [0, 1]}}, "bounds.y", "no feature 'y'"),
        (
            {"penalty_factors": {"city=Roma": 0}},
            "penalty_factors.city=Roma",
            "Did you mean 'city=Rome'?",
        ),
        ({"penalty_factors": {"(intercept)": 1}}, "penalty_factors", "never penalised"),
        ({"bounds": {"(intercept)": [0, 1]}, "intercept": False}, "bounds", "No intercept"),
        ({"lambda": 9, "penalty_factors": {"age": 1e308}}, "penalty_factors", "too large"),
        ({"l1_ratio": 0.3}, "l1_ratio", "no effect on the l1 penalty"),
        ({"path": {"count": 5}}, "path", "only run for"),
        ({"lambda": "auto", "penalty": "smoothed_lp"}, "lambda", "give a number"),
        ({"lambda": "auto", "penalty_factors": {"*": 0}}, "penalty_factors", "no lambda to"),
    ],
)
def test_what_makes_no_sense_is_refused(fields, field, words):
    with pytest.raises(InvalidInput) as refused:
        assess(spec_of(LASSO | fields), table_from(PEOPLE), None)
    assert refused.value.field == f"problem.{field}"
    assert words in refused.value.detail


@pytest.mark.parametrize("ends", [[1, 0], [0], [0, 1, 2], ["0", 1], [0, float("inf")], 0])
def test_bounds_are_two_ends_in_order(ends):
    with pytest.raises(ValidationError, match=r"bounds\.age"):
        spec_of(LINE | {"bounds": {"age": ends}})


@pytest.mark.parametrize("penalty", ["l2", "l1", "elastic_net", "smoothed_lp"])
def test_a_resolved_spec_can_be_sent_again(penalty):
    resolved = spec_of(LASSO | {"penalty": penalty, "bounds": {"*": [0, None]}}).resolved()
    document = resolved.model_dump(mode="json", exclude_none=True)
    assert document["problem"].get("l1_ratio") == (0.5 if penalty == "elastic_net" else None)
    assert assess(FitSpec.model_validate(document), table_from(PEOPLE), None).size == 8
