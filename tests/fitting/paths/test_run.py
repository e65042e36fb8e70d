"""The grid, the choice, the warnings, and a path that is stopped or resumed."""

import numpy as np
import pytest
from pydantic import ValidationError

from fitting.errors import InvalidInput
from fitting.fit import fit
from fitting.formulations import assess
from jobs.saved import SavedFile
from tests.fitting.paths.support import auto, regression, run_of, table_of
from tests.fitting.support import result_of, spec_of, warning_with

TABLE = table_of(*regression(columns=12, noise=2))


def test_one_se_is_the_largest_lambda_that_scores_nearly_as_well():
    result = result_of(TABLE, auto(count=20, choose="one_se"))
    path, best = result.path, np.argmin(result.path.score)
    near = np.array(path.score) <= path.score[best] + path.score_error[best]
    assert result.strength == path.one_se == max(np.array(path.strengths)[near]) > path.best


@pytest.mark.parametrize("penalty", ["l1", "l2"])
def test_with_no_folds_the_model_is_the_last(penalty):
    result = result_of(TABLE, auto(penalty=penalty, folds=0, min_ratio=0.1))
    path = result.path
    assert result.strength == path.strengths[-1] == pytest.approx(path.strengths[0] / 10)
    assert (path.score, path.metric, path.best, result.warnings) == ([None] * 8, None, None, [])


@pytest.mark.parametrize("kind", ["least_squares", "huber"])
@pytest.mark.parametrize("penalty", ["l2", "l1", "elastic_net"])
@pytest.mark.parametrize(("units", "unit"), [([1e5, 1e-2, 1], 1), ([1e-4] * 3, 1e4)])
def test_the_grid_reaches_a_good_fit_in_any_units(kind, penalty, units, unit):
    matrix, y = regression(200, 3, noise=0.3)
    result = result_of(table_of(matrix * units, y * unit), auto(kind, penalty, count=6, folds=2))
    assert np.array(result.coefficients) * units / unit == pytest.approx([1, -0.7, 0.4], abs=0.06)
    assert all(result.path.converged)


def test_a_best_value_at_either_end_is_pointed_out():
    matrix, y = regression(noise=0)
    assert "smallest" in warning_with(result_of(table_of(matrix, y), auto()), "at an end")
    noise = np.random.default_rng(5).normal(size=60)
    assert "largest" in warning_with(result_of(table_of(matrix, noise), auto(count=3)), "at an end")


@pytest.mark.parametrize("more", [{}, {"penalty": "l2"}, {"bounds": {"*": [0, 0]}}])
def test_a_lambda_that_changes_nothing_is_pointed_out(more):
    result = result_of(table_of(regression()[0], np.full(60, 0.3)), auto() | more)
    assert warning_with(result, "Every lambda gives the same fit")
    assert result.intercept == pytest.approx(0.3)


def test_a_path_ends_once_the_classes_are_separated():
    matrix, _ = regression(columns=3)
    problem = auto("logistic", count=12, folds=2, min_ratio=1e-20)
    result = result_of(table_of(matrix, matrix[:, 0] > 1), problem)
    assert f"after {len(result.path.strengths)} of 12" in warning_with(result, "separated")


def test_a_fit_that_does_not_converge_is_named():
    result = result_of(TABLE, auto(), stop={"max_iterations": 1}, solver={"block_size": 1})
    assert result.path.converged[-3:] == [False] * 3
    assert warning_with(result, "did not converge")
    assert warning_with(result, "ran out of iterations")


@pytest.mark.parametrize(
    ("targets", "dataset", "words"),
    [
        (np.arange(60) < 4, {}, "Class 1 has 4 rows, too few for 5"),
        (np.arange(60) < 6, {"fold": {"index": 0, "count": 2}}, "Class 1 has 3 rows"),
    ],
)
def test_too_few_rows_are_refused(targets, dataset, words):
    with pytest.raises(InvalidInput, match=words) as refusal:
        assess(spec_of(auto("logistic"), dataset), table_of(regression()[0], targets), None)
    assert refusal.value.field == "problem.path.folds"


@pytest.mark.parametrize("path", [{"folds": 1}, {"folds": 10**6}, {"count": 1}, {"min_ratio": 1}])
def test_an_impossible_path_is_refused(path):
    with pytest.raises(ValidationError, match=next(iter(path))):
        spec_of(auto(**path))


def test_the_memory_estimate_grows_with_the_folds():
    table = table_of(*regression(100, 400))
    sizes = [assess(spec_of(auto(folds=count)), table, None).memory_bytes for count in (0, 2, 20)]
    assert sizes[2] - sizes[1] > 18 * table.numbers.nbytes
    assert sizes[1] > sizes[0]


def test_a_start_changes_nothing_but_the_work():
    result, model = fit(spec_of(auto()), TABLE)
    again, _ = fit(spec_of(auto(), start={"job": "a"}), TABLE, model.model_dump_json().encode())
    assert again.path.nonzeros == result.path.nonzeros
    assert again.coefficients == pytest.approx(result.coefficients, abs=1e-6)


@pytest.mark.parametrize("penalty", ["l1", "l2"])
@pytest.mark.parametrize("records", [0, 1, 5, 8, 9])
def test_a_path_resumes_with_the_same_answer(penalty, records):
    spec = spec_of(auto(penalty=penalty, choose="one_se"), {"scale": "standard"})
    first = run_of(spec, TABLE)
    before = [record for _, record in zip(range(records), first, strict=False)]
    stored = SavedFile(b"", b"", first.snapshot()).to_bytes()
    second = run_of(spec, TABLE, snapshot=SavedFile.from_bytes("", stored).snapshot)
    numbers = [record.iteration for record in [*before, *second]]

    result, expected = second.report("cancelled")[0], fit(spec, TABLE)[0]
    assert numbers == list(range(result.iterations + 1))
    assert (result.termination, result.strength) == ("converged", expected.strength)
    assert result.path.score == pytest.approx(expected.path.score, rel=1e-4)
    assert result.path.feature_names == expected.path.feature_names
    assert result.coefficients == pytest.approx(expected.coefficients, abs=1e-6)


def test_a_cancelled_path_gives_its_best_so_far():
    records = []
    run = run_of(spec_of(auto()), TABLE, interrupted=lambda: len(records) == 3)
    for record in run:
        records.append(record)
    result, _ = run.report("cancelled")
    assert (result.termination, result.iterations, run.termination) == ("cancelled", 2, None)
    assert result.strength == result.path.strengths[np.argmin(result.path.score)]
    assert "after 3 of 8 values" in result.message
    exact = result_of(TABLE, {"type": "least_squares", "penalty": "l1", "lambda": result.strength})
    assert result.coefficients == pytest.approx(exact.coefficients, abs=1e-3)


def test_each_value_reports_its_block():
    records = list(run_of(spec_of(auto("huber")), TABLE))
    assert all(record.block_size for record in records[1:8])


def test_a_time_limit_before_the_first_value_chooses_nothing():
    result = result_of(TABLE, auto(), stop={"max_seconds": 1e-9})
    assert (result.termination, result.strength, result.path.strengths) == ("time_limit", None, [])
    assert "nothing has been fitted" in result.message


@pytest.mark.parametrize("problem", [auto("huber", count=4), auto(penalty="l2")])
def test_the_number_of_cores_changes_no_digit(monkeypatch, problem):
    monkeypatch.setattr("fitting.paths.search._SMALLEST_SHARED", 0)
    monkeypatch.setattr("solver.linear.active.together._SMALLEST_SHARED", 0)
    spec = spec_of(problem, {"scale": "standard"})
    runs = [run_of(spec, TABLE, threads=lambda cores=cores: cores) for cores in (1, 3)]
    for run in runs:
        list(run)
    assert runs[0].path == runs[1].path
