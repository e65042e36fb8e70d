"""Published and independently computed values, reached through HTTP, Redis and a worker."""

import json
from statistics import median

import numpy as np
import pytest

from fitting.tables import Generate
from tests import api


@pytest.fixture(scope="module")
def reference(data_dir):
    return json.loads((data_dir / "reference.json").read_text())


@pytest.fixture
def dataset_of(http, data_dir):
    def dataset(case):
        uploaded = api.upload(http, (data_dir / case["file"]).read_bytes())
        merged = {"positive_label": list(range(11, 21))} if "positive" in case else {}
        return {"id": uploaded["id"], "scale": case.get("scale", "none"), **merged}

    return dataset


def test_default_settings_reach_every_logistic_optimum(http, reference, dataset_of):
    for case in reference["logistic_optima"]["cases"]:
        result = api.solve(http, {"problem": {"type": "logistic"}, "dataset": dataset_of(case)})
        assert result["termination"] == "converged", case
        assert result["objective"] == pytest.approx(case["objective"], abs=1e-8), case


def test_the_paper_preset_follows_the_authors_traces(http, reference, dataset_of):
    traces = reference["author_traces"]
    solver = {"preset": "paper", "block_size": 1, "subsolver": "exact"}
    for case in traces["cases"]:
        spec = {"problem": case["problem"], "dataset": dataset_of(case), "solver": solver}
        job_id = api.submit(http, spec | {"stop": {"max_iterations": 50}})
        api.result(http, job_id)
        records = api.history(http, job_id)
        objectives = [records[iteration]["objective"] for iteration in traces["iterations"]]
        assert objectives == pytest.approx(case["objective"], rel=1e-7)


def test_the_paper_preset_takes_as_many_iterations_as_the_author(http, reference, dataset_of):
    for case in reference["author_iterations"]["cases"]:
        spec = {
            "problem": {"type": "logistic"},
            "dataset": dataset_of(case),
            "solver": {"preset": "paper", "block_size": case["block_size"]},
            "stop": {"gradient_norm": 1e-5},
        }
        jobs = [api.submit(http, spec | {"seed": seed}) for seed in range(3)]
        iterations = median(api.result(http, job_id)["iterations"] for job_id in jobs)
        assert iterations == pytest.approx(case["iterations"], rel=0.25), case


def test_the_papers_sparse_recovery_finds_the_true_support(http):
    generate = {"kind": "sparse_recovery", "rows": 10_000, "columns": 10_000, "seed": 1}
    spec = {"problem": {"type": "sparse_least_squares"}, "dataset": {"generate": generate}}
    result = api.solve(http, spec)
    assert result["termination"] == "converged"
    assert result["support"] == np.flatnonzero(Generate(**generate).true_solution()).tolist()


def test_nist_starts_give_the_certified_values(http, data_dir):
    runs = []
    for name, case in json.loads((data_dir / "nist/nonlinear.json").read_text()).items():
        for start in case["starts"]:
            spec = {
                "problem": {"type": "curve_fit", "model": case["model"], "parameters": start},
                "dataset": {"inline": {"columns": case["data"]}},
                "stop": {"gradient_norm": 0},
            }
            runs.append((name, case, api.submit(http, spec)))
    missed = []
    for name, case, job_id in runs:
        result = api.result(http, job_id)
        if result["variables"] != pytest.approx(case["certified"], rel=1e-6, abs=0):
            missed.append(name)
        elif result["residual_sum_of_squares"] > 1e-20:
            expected = pytest.approx(case["standard_errors"], rel=1e-4, abs=0)
            assert result["standard_errors"] == expected, name
    assert len(runs) == 54
    assert len(missed) <= 1, missed
