"""Answers that are large enough to be made in a child process."""

import io
import json
import socket

import numpy as np
import pandas
import psutil
import pytest
from scipy.special import expit
from sklearn.metrics import roc_auc_score

from benchmarks.deployment import eventually
from tests import api
from tests.api import answer, refusal

ROWS = 100_000


def stored(http, **columns):
    return {"id": api.upload(http, pandas.DataFrame(columns).to_parquet())["id"]}


def fitted(http, problem, dataset, **fields):
    job_id = api.submit(http, {"problem": problem, "dataset": dataset, **fields})
    return f"/v1/jobs/{job_id}", api.result(http, job_id)


@pytest.fixture(scope="module")
def columns():
    random = np.random.default_rng(0)
    x = random.normal(size=ROWS)
    y = (x + random.normal(size=ROWS) > 0).astype(int)
    return {"who": [f"c{row}" for row in range(ROWS)], "x": x, "y": y}


@pytest.fixture(scope="module")
def many(service, columns):
    return stored(service.http, **columns)


@pytest.fixture(scope="module")
def thousand_classes(service):
    data = {"inline": {"columns": {"x": list(range(1000)), "y": list(range(1000))}}}
    cheap = {"stop": {"max_iterations": 1}, "solver": {"preset": "paper", "block_size": 1}}
    return fitted(service.http, {"type": "multinomial"}, data, **cheap)[0]


def children(service):
    return [child for server in service.children("api") for child in server.children()]


def test_json_and_csv_hold_every_row(http, columns, many):
    job, result = fitted(http, {"type": "logistic"}, many)
    chances = expit(columns["x"] * result["coefficients"][0] + result["intercept"])
    found = answer(http.post(f"{job}/predict", json={"dataset": many}))
    assert list(found) == ["predictions", "probabilities", "classes", "metrics", "warnings", "rows"]
    np.testing.assert_allclose(found["probabilities"], np.column_stack([1 - chances, chances]))
    assert found["metrics"]["auc"] == pytest.approx(roc_auc_score(columns["y"], chances))

    few = {"dataset": many, "limit": 2, "probabilities": False}
    assert answer(http.post(f"{job}/predict", json=few)) == found | {
        "predictions": found["predictions"][:2],
        "probabilities": None,
    }
    response = http.post(f"{job}/predictions.csv", json={"dataset": many, "columns": ["who"]})
    assert int(response.headers["content-length"]) == len(response.content)
    frame = pandas.read_csv(io.BytesIO(response.content))
    assert list(frame) == ["who", "prediction", "probability_0", "probability_1"]
    assert frame["who"].tolist() == columns["who"]
    assert frame["prediction"].tolist() == found["predictions"]
    np.testing.assert_allclose(frame["probability_1"], chances)


def test_faults_in_a_child_are_problem_documents(service, http, many, thousand_classes):
    def refused(route, status=422, **body):
        return refusal(http.post(f"{thousand_classes}/{route}", json=body), status)

    detail = refused("predict", 413, dataset=many)["detail"]
    assert "100,100,000 values" in detail
    assert "IBCN_MAX_PREDICTION_VALUES" in detail
    absent = refused("predictions.csv", dataset=many, columns=["nobody"], probabilities=False)
    assert absent["field"] == "columns"
    late = {"inline": {"columns": {"x": [0.5] * ROWS + [[]]}}}
    assert refused("predict", dataset=late)["field"] == f"dataset.inline.columns.x.{ROWS}"
    assert refused("predict", dataset={"id": "gone"})["field"] == "dataset.id"
    assert "not valid JSON" in refusal(http.post(f"{thousand_classes}/predict"))["detail"]


def test_inline_records_are_predicted(http, thousand_classes):
    request = {"dataset": {"inline": [{"x": 1}, {}]}, "probabilities": False}
    answer = http.post(f"{thousand_classes}/predict", json=request).raise_for_status()
    assert len(answer.json()["predictions"]) == 2


def test_the_api_does_not_hold_the_answer(service, http, thousand_classes):
    memory = psutil.Process(service.processes["api"].pid).memory_info
    request = {"dataset": stored(http, x=np.linspace(0, 1, 5000))}
    before, peak, size = memory().rss, 0, 0
    with http.stream("POST", f"{thousand_classes}/predict", json=request) as response:
        for chunk in response.iter_raw(2**20):
            peak, size = max(peak, memory().rss), size + len(chunk)
    assert size > 5000 * 1000 * 5
    assert peak - before < size / 3


def test_the_child_stops_when_its_client_leaves_and_its_death_is_told(
    service, http, many, thousand_classes
):
    body = json.dumps({"dataset": many, "limit": 99_000})
    head = f"POST {thousand_classes}/predict HTTP/1.1\r\nHost: localhost\r\n"
    request = f"{head}Content-Length: {len(body)}\r\n\r\n{body}".encode()
    with socket.create_connection(("127.0.0.1", http.base_url.port)) as connection:
        connection.sendall(request)
        eventually(lambda: children(service))[0].kill()
        assert connection.recv(100).startswith(b"HTTP/1.1 500")
        eventually(lambda: not children(service))
        connection.sendall(request)
        eventually(lambda: children(service))
    eventually(lambda: not children(service), 5)
    eventually(lambda: not list(service.data_dir.rglob("answer")), 5)


def test_a_large_solution_and_fit_come_whole(http, columns, many):
    wide = {"generate": {"rows": 3, "columns": 12_000}}
    job, result = fitted(http, {"type": "least_squares"}, wide)
    frame = pandas.read_csv(io.BytesIO(http.get(f"{job}/solution.csv").content))
    np.testing.assert_allclose(frame["coefficient"], [*result["coefficients"], result["intercept"]])
    assert answer(http.get(f"{job}/incumbent"))["coefficients"] == result["coefficients"]

    line = {"type": "curve_fit", "model": "a*x", "parameters": {"a": 1}}
    job, result = fitted(http, line, many)
    ends = result["variables"]["a"] * columns["x"][[0, -1]]
    assert answer(http.get(f"{job}/fit?points=2"))["fitted"] == pytest.approx(ends)
