"""With lambda 0 and an intercept, the commonest value of each text column is held at 0."""

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

import solver
from fitting.fit import begin, fit
from fitting.formulations import formulate
from fitting.models import predict
from tests.fitting.support import result_of, spec_of, table_from, unpenalised

RANDOM = np.random.default_rng(0)
X = RANDOM.normal(5, 2, 200)
CITY = RANDOM.choice(["Lima", "Oslo", "Rome"], 200, p=[0.2, 0.6, 0.2])
PET = RANDOM.choice(["cat", "dog"], 200, p=[0.7, 0.3])
Y = X + 2 * (CITY == "Rome") - (PET == "dog") + RANDOM.normal(0, 2, 200)
COLUMNS = {"x": X, "city": CITY, "pet": PET, "y": Y}
ONE_HOT = np.column_stack([X, CITY[:, None] == np.unique(CITY), PET[:, None] == np.unique(PET)])
FREE, HELD = [0, 1, 3, 5], [2, 4]
LINE = unpenalised("least_squares")


def assert_is_least_squares(result):
    expected = np.linalg.lstsq(np.column_stack([ONE_HOT[:, FREE], np.ones(200)]), Y)[0]
    assert result.feature_names == [
        "x",
        "city=Lima",
        "city=Oslo",
        "city=Rome",
        "pet=cat",
        "pet=dog",
    ]
    assert np.take(result.coefficients, HELD).tolist() == [0, 0]
    found = [*np.take(result.coefficients, FREE), result.intercept]
    assert found == pytest.approx(expected, abs=1e-4)
    assert (result.support, result.warnings) == (FREE, [])


@pytest.mark.parametrize("scale", ["none", "standard"])
@pytest.mark.parametrize(
    "rest",
    [
        {},
        {"start": {"x": [1, 2, 3, 4, 5, 6, 7]}},
        {"solver": {"block_size": 7}},
        {"solver": {"blocks": [[0, 6, 2], [1, 3], [4, 5]]}},
    ],
)
def test_the_others_are_read_against_it(scale, rest):
    assert_is_least_squares(result_of(COLUMNS, LINE, {"scale": scale}, **rest))


def test_each_class_has_it_and_the_model_predicts_the_same():
    labels = np.digitize(Y, [4, 6])
    table = table_from(COLUMNS | {"y": labels})
    result, model = fit(spec_of(unpenalised("multinomial")), table)
    peer = LogisticRegression(C=np.inf, tol=1e-10, max_iter=1000).fit(ONE_HOT[:, FREE], labels)
    assert not np.array(result.coefficients)[:, HELD].any()
    expected = peer.predict_proba(ONE_HOT[:, FREE])
    np.testing.assert_allclose(predict(model, table).probabilities, expected, atol=1e-5)


@pytest.mark.parametrize("problem", [LINE | {"lambda": 0.1}, LINE | {"intercept": False}])
def test_nothing_is_held_under_a_penalty_or_without_an_intercept(problem):
    assert all(result_of(COLUMNS, problem).coefficients)


def test_a_penalised_model_is_a_warm_start_and_so_is_its_own():
    table = table_from(COLUMNS)
    _, ridge = fit(spec_of("least_squares"), table)
    result, model = fit(spec_of(LINE), table, ridge.model_dump_json().encode())
    assert_is_least_squares(result)
    again = spec_of(LINE, stop={"gradient_norm": 1e-5})
    assert fit(again, table, model.model_dump_json().encode())[0].iterations == 0


def test_a_checkpoint_with_every_value_free_goes_on():
    run = solver.Run(solver.LinearProblem(ONE_HOT, Y, solver.LeastSquares(), solver.L2(0)))
    next(record for record in run if record.iteration == 1)
    formulation = formulate(spec_of(LINE), table_from(COLUMNS))
    resumed = begin(spec_of(LINE), formulation, None, snapshot=run.snapshot())
    list(resumed)
    assert_is_least_squares(formulation.report(resumed.outcome())[0])
