"""l1, bounds and a path of lambdas, as people type them in Python and in a shell."""

import csv
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import nnls

from ibcn import IBCNError, InvalidRequest


@pytest.fixture
def dataset(client, table):
    return client.upload(table)


def test_keywords_infinities_and_numpy_numbers_become_the_problem(client, dataset):
    problem = client.validate(
        problem={"type": "logistic", "lambda": 5},
        dataset=dataset,
        penalty="elastic_net",
        lambda_="auto",
        l1_ratio=np.float32(0.25),
        path={"folds": np.int64(3)},
        penalty_factors=pd.Series({"a": 0, "b": 2}),
        bounds={"a": (0, float("inf")), "b": np.array([-np.inf, 1]), "c": (np.int8(2), None)},
    )["problem"]
    assert (problem["lambda"], problem["l1_ratio"], problem["path"]["folds"]) == ("auto", 0.25, 3)
    assert problem["penalty_factors"] == {"a": 0, "b": 2}
    assert problem["bounds"] == {"a": [0, None], "b": [None, 1], "c": [2, None]}


@pytest.mark.parametrize("ends", [(np.inf, None), (0, np.nan), (1, 0), (0, 1, 2), 0])
def test_senseless_ends_are_refused_by_name(client, dataset, ends):
    with pytest.raises(InvalidRequest, match=r"problem\.bounds\.a"):
        client.validate(problem="logistic", dataset=dataset, bounds={"a": ends})


def test_a_bare_pair_bounds_every_coefficient(client, two_classes):
    result = client.solve(
        *two_classes, problem="least_squares", lambda_=0, intercept=False, bounds=(0, np.inf)
    )
    expected, _ = nnls(*two_classes)
    assert result.coefficients == pytest.approx(expected, abs=1e-5)
    assert result.active_bounds == {f"x{at + 1}": "low" for at in np.flatnonzero(expected == 0)}


@pytest.mark.parametrize(("field", "name"), [("problem.bounds", "*"), ("problem.bounds.a", "a")])
def test_a_grid_takes_infinite_ends(client, dataset, field, name):
    study = client.submit_study({"problem": "logistic", "dataset": dataset}, {field: [(0, np.inf)]})
    (job_id,) = study.wait().summary[0].jobs
    assert client.job(job_id).spec["problem"]["bounds"] == {name: [0, None]}


def test_a_long_result_counts_its_non_zeros_and_bounds(client, ibcn):
    """Each coefficient is its own target, cut to the bounds."""
    targets = [*range(1, 26), -1, -2, -3, -4, -5]
    result = client.solve(
        np.eye(30), targets, problem="least_squares", lambda_=0, intercept=False, bounds=(0, 23.5)
    )
    report = ibcn("result", result.job_id).out
    assert "2 high, 5 low" in report
    assert "The largest 20 of 25 non-zeros." in report


def test_an_empty_support_can_index(client, dataset):
    job = client.submit(problem="logistic", dataset=dataset, penalty="l1", lambda_=10)
    result = job.result()
    assert result.coefficients[result.support].size == 0
    with pytest.raises(IBCNError, match="no path"):
        next(job.follow_path())


def test_a_path_is_followed_summarised_and_saved(client, dataset, ibcn):
    job = client.submit(
        problem="logistic",
        dataset=dataset,
        penalty="l1",
        lambda_="auto",
        path={"count": 8, "folds": 3},
        bounds={"b": (-0.1, None)},
    )
    *earlier, path = job.follow_path()
    result = job.result()
    assert all(set(each.lambda_) <= set(path.lambda_) for each in earlier)
    assert result.lambda_ == job.outcome.lambda_ == path.lambda_[path.score.argmin()]
    assert path.coefficients.shape == (len(path.feature_names), 8)

    lines = ibcn("result", job.id, "--save-path", "path.csv").out.splitlines()
    facts = dict(re.split(r"\s{2,}", line.strip()) for line in lines[3:7])
    assert facts["lambda"] == f"{result.lambda_:.6g}, the best of 8 values"
    assert facts["held-out log loss"].startswith(f"{path.score.min():.6g} +/- ")
    assert facts["non-zeros"] == f"{np.count_nonzero(result.coefficients)} of 4"
    assert facts["active bounds"] == "b (low)"
    saved = list(csv.DictReader(Path("path.csv").read_text().splitlines()))
    assert [float(row["score"]) for row in saved] == path.score.tolist()


def test_flags_take_names_that_hold_their_separators(ibcn):
    rows = [f"{at},{'pq'[at % 2]},{at % 3},{at % 5}" for at in range(12)]
    Path("odd.csv").write_text("\n".join(["a:b,kind,c,y", *rows]))
    flags = (
        "-p huber --penalty elastic_net --l1-ratio .9 --lambda auto --folds 2 --count 7 "
        "--choose one_se --bound a:b=-1:1 --bound kind=p=:inf --bound 0: --penalty-factor kind=q=0"
    )
    problem = ibcn("submit", "odd.csv", *flags.split(), "--validate-only").json["problem"]
    assert problem["bounds"] == {"a:b": [-1, 1], "kind=p": [None, None], "*": [0, None]}
    assert problem["penalty_factors"] == {"kind=q": 0}
    assert problem["path"] == {"count": 7, "folds": 2, "choose": "one_se"}


def test_a_grid_flag_takes_pairs_for_one_name(ibcn, table):
    study = ibcn("study", table, "-p", "logistic", "--grid", "bounds.a=[0,1],[2,null]", "--json")
    assert study.json["grid"] == {"problem.bounds.a": [[0, 1], [2, None]]}


@pytest.mark.parametrize(
    ("flags", "advice"),
    [
        ("--bound a=0", "NAME=LOW:HIGH"),
        ("--bound a=0: --bound a=:1", "'a' twice"),
        ("--bound a=1:0", "(--bound)"),
        ("--penalty-factor a", "NAME=FACTOR"),
        ("--lambda best", "a number or auto"),
        ("--folds 3", "--lambda auto"),
        ("--save-path path.csv", "--lambda auto"),
    ],
)
def test_a_wrong_flag_says_how_to_write_it(ibcn, table, flags, advice):
    assert advice in ibcn("submit", table, "-p", "logistic", *flags.split(), code=2).err
