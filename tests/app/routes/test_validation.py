import json

import pytest

from tests import api
from tests.api import answer, refusal

HUGE = {"kind": "sparse_recovery", "rows": 10**6, "columns": 10**6}
SQUARE = {"type": "expression", "objective": "x**2", "variables": {"x": 1}}


def labelled(labels):
    return {"inline": {"A": [[float(row)] for row in range(len(labels))], "b": labels}}


@pytest.mark.parametrize(
    ("change", "field", "words"),
    [
        ({"colour": 1}, "colour", "unknown field"),
        ({"problem": {"type": "svm"}}, "problem.type", "logistic"),
        ({"problem": {}}, "problem.type", "required"),
        ({"problem": {"type": "logistic", "lambda": -1}}, "problem.lambda", "greater"),
        ({"problem": {"type": "logistic", "lambda": float("nan")}}, "problem.lambda", "finite"),
        ({"stop": {"max_seconds": float("inf")}}, "stop.max_seconds", "finite"),
        (
            {"dataset": {"inline": {"A": [[float("nan")]], "b": [1]}}},
            "dataset.inline.A.0.0",
            "finite",
        ),
        ({"dataset": None}, "dataset", "needs a dataset"),
        ({"dataset": {}}, "dataset", "exactly one"),
        ({"dataset": {"id": "nope"}}, "dataset.id", "no dataset"),
        ({"dataset": labelled([1, 1, 1])}, "dataset.target", "1"),
        ({"dataset": labelled(["ant", "bee", "cat"])}, "dataset.target", "bee"),
        ({"problem": {"type": "poisson"}}, "dataset.target", "-1"),
        ({"dataset": {"generate": {"rows": 5, "columns": 5}}}, "dataset.generate", "real-valued"),
        ({"solver": {"block_size": 0}}, "solver.block_size", "at least 1"),
        ({"solver": {"block_size": True}}, "solver.block_size", "integer"),
        ({"solver": {"block_size": 6}}, "solver.block_size", "5 variables"),
        ({"solver": {"eta1": 0.5, "eta2": 0.2}}, "solver.eta2", "eta1"),
        ({"solver": {"gamma2": 1}}, "solver.gamma2", "greater than 1"),
        ({"solver": {"gram": True}}, "solver.gram", "least squares"),
        ({"start": {"x": [1, 2]}}, "start.x", "takes 4, or 5"),
        ({"start": {"job": "nope"}}, "start.job", "no job"),
        ({"webhook": "http://127.0.0.1/hook"}, "webhook", "IBCN_WEBHOOK_HOSTS"),
        ({"problem": SQUARE}, "dataset", "no dataset"),
    ],
)
def test_a_bad_spec_is_refused_with_its_field(http, change, field, words):
    problem = refusal(http.post("/v1/jobs", content=json.dumps(api.tiny_spec() | change)))
    assert problem["field"] == field
    assert words in problem["detail"]


def test_what_cannot_fit_in_memory_is_refused_with_the_estimate(http):
    wide = SQUARE | {"objective": "sum(x)**2", "variables": {"x": [1] * 100_000}}
    for spec in (
        {"problem": {"type": "huber"}, "dataset": {"generate": HUGE}},
        {"problem": wide, "solver": {"subsolver": "exact"}},
    ):
        assert "GiB of memory" in refusal(http.post("/v1/jobs", json=spec))["detail"]


def test_a_warm_start_needs_kindred_columns(http):
    def named(**columns):
        return {"inline": {"columns": columns | {"y": [0, 1, 0, 1]}}}

    unnamed_job, named_job = (
        api.ended(http, api.submit(http, spec))["id"]
        for spec in (api.tiny_spec(), api.tiny_spec(dataset=named(a=[1, 2, 3, 4])))
    )
    for job_id, dataset in ((unnamed_job, labelled([0, 1, 0])), (named_job, named(b=[1, 2, 3, 4]))):
        spec = api.tiny_spec(dataset=dataset, start={"job": job_id})
        assert refusal(http.post("/v1/jobs", json=spec))["field"] == "start.job"
    wider = api.tiny_spec(dataset=named(b=[5, 1, 1, 2], a=[1, 2, 3, 4]), start={"job": named_job})
    assert api.solve(http, wider)["termination"] == "converged"


def test_a_formula_error_points_at_its_position(http):
    spec = {"problem": SQUARE | {"objective": "x + abs(x)"}}
    problem = refusal(http.post("/v1/jobs", json=spec))
    assert (problem["field"], problem["position"]) == ("problem.objective", 4)


@pytest.mark.parametrize("body", [b"", b"{", b"[]", b"\xff\xfe", b'"\\ud800"', b"[" * 100_000])
def test_a_body_that_is_no_spec_is_refused(http, body):
    assert refusal(http.post("/v1/jobs", content=body))["detail"]


def test_brackets_in_text_are_not_nesting_and_whole_floats_are_integers(http):
    spec = api.tiny_spec(name='\\"' + "[" * 100, stop={"max_iterations": 1e3})
    resolved = answer(http.post("/v1/jobs?validate_only=true", json=spec))
    assert (resolved["name"], resolved["stop"]["max_iterations"]) == (spec["name"], 1000)


@pytest.mark.parametrize("classes", [[0, 1], [1, 2], [2, 4], [False, True], ["no", "yes"]], ids=str)
def test_labels_are_mapped_and_reported(http, classes):
    labels = [classes[which] for which in (0, 0, 1, 0, 1, 1)]
    result = api.solve(http, api.tiny_spec(dataset=labelled(labels)))
    assert [str(label).lower() for label in result["classes"]] == [str(c).lower() for c in classes]
    assert result["coefficients"][0] > 0


def test_separable_classes_without_a_penalty_get_a_warning(http):
    spec = {"problem": {"type": "logistic", "lambda": 0}, "dataset": labelled([0, 0, 1, 1])}
    assert "lambda" in " ".join(api.solve(http, spec)["warnings"])


@pytest.mark.parametrize("size", [1e100, 1e-208, 1e200])
def test_extreme_values_give_a_true_result_or_name_the_column(http, size):
    matrix, labels = api.classification()
    matrix[:, 1] *= size
    response = http.post("/v1/jobs", json=api.tiny_spec(dataset=api.inline(matrix, labels)))
    if response.status_code == 422:
        assert "x2" in refusal(response)["detail"]
        return
    job = api.ended(http, answer(response, 202)["id"])
    if job["status"] == "failed":
        assert "x2" in job["error"]
    else:
        outcome = job["outcome"]
        assert outcome["objective"] <= 0.6932
        says_why = "as far as float64 can tell" in outcome["message"]
        assert outcome["termination"] == "converged"
        assert says_why == (outcome["gradient_norm"] > 1e-6)
