import io
import json
import pickle
import subprocess
import sys
from uuid import uuid4

import numpy as np
import pandas as pd
import pyarrow
import pytest
from scipy import optimize, sparse
from sklearn.linear_model import LogisticRegression, Ridge

import ibcn
from tests.ibcn.conftest import ENDLESS

TIGHT = {"gradient_norm": 1e-9}


def reference(features, labels, strength=1e-3):
    weight = 1 / (2 * strength * len(labels))
    return LogisticRegression(C=weight, solver="newton-cholesky", tol=1e-12).fit(features, labels)


def frame(features):
    return pd.DataFrame(features, columns=list("abcd"), index=range(100, 100 + len(features)))


@pytest.mark.parametrize(
    "holder",
    [
        np.asarray,
        np.asfortranarray,
        np.ndarray.tolist,
        lambda features: features.astype(object),
        sparse.csr_matrix,
        sparse.coo_array,
        frame,
        pd.DataFrame,
        lambda features: dict(zip("abcd", features.T, strict=True)),
        lambda features: pyarrow.table(list(features.T), names=list("abcd")),
    ],
)
def test_any_holder_of_data_gives_the_same_model(client, two_classes, holder):
    features, labels = two_classes
    expected = reference(features, labels)

    result = client.solve(holder(features), labels, problem="logistic", stop=TIGHT)

    assert result.converged
    np.testing.assert_allclose(result.coefficients, expected.coef_[0], atol=1e-6)
    assert result.intercept == pytest.approx(expected.intercept_[0], abs=1e-6)
    prediction = client.job(result.job_id).predict(holder(features), labels)
    np.testing.assert_allclose(
        prediction.probabilities, expected.predict_proba(features), atol=1e-6
    )
    assert prediction.metrics["accuracy"] == expected.score(features, labels)


@pytest.mark.parametrize("holder", [np.asarray, frame])
@pytest.mark.parametrize("column", [list, pd.Series, pd.Categorical])
def test_text_labels_come_back_as_text(client, two_classes, holder, column):
    features, labels = two_classes
    words = np.array(["no", "yes"])[labels].tolist()
    job = client.submit(problem="logistic", dataset=client.upload(holder(features), column(words)))
    predictions = job.predict(holder(features)).predictions
    assert predictions.tolist() == reference(features, words).predict(features).tolist()


def test_gaps_arrive_as_missing_values(client):
    masked = np.ma.masked_equal([[1, 2], [-1, 4], [5, 6]], -1)
    dataset = client.upload(masked, pd.Series(["a", "b", None]))
    assert [column.missing for column in dataset.columns] == [1, 0, 1]


def test_a_frame_with_a_mixed_column_still_uploads(client):
    dataset = client.upload(pd.DataFrame({"kind": [1, "a", "b", "a"], "y": [1.0, 2, 3, 4]}))
    assert [column.type for column in dataset.columns] == ["text", "number"]


def test_files_take_options_and_labels_and_report_their_bytes(client, tmp_path):
    (tmp_path / "data").write_text("1,5;-999\n2,5;4\n")
    (tmp_path / "labels").write_text("7\n8\n")
    sent = []
    dataset = client.upload(
        tmp_path / "data",
        str(tmp_path / "labels"),
        delimiter=";",
        header=False,
        missing_values=["-999"],
        sheet=None,
        on_progress=lambda *counts: sent.append(counts),
    )
    assert dataset.preview == [[1.5, None, 7], [2.5, 4, 8]]
    assert sent[-1] == (15, 15)


@pytest.mark.parametrize("opened", [io.StringIO, lambda text: io.BytesIO(text.encode())])
def test_an_open_file_uploads(client, opened):
    assert client.upload(opened("x,y\n1,2\n3,4\n")).preview == [[1, 2], [3, 4]]


def test_progress_gives_every_iteration_and_agrees_with_the_history(client, table):
    job = client.submit(
        problem="logistic", dataset=client.upload(table).id, solver={"block_size": 1}
    )
    records = list(job.progress())

    assert job.status == "succeeded"
    assert [record.iteration for record in records] == list(range(job.result().iterations + 1))
    assert records[0].objective == pytest.approx(np.log(2))
    assert list(job.progress(after=2)) == records[3:]
    assert job.history().objective.tolist() == [record.objective for record in records]
    assert job.history(points=2).iteration.tolist() == [0, records[-1].iteration]
    assert np.isnan(job.history().rho[0])


def test_a_running_job_times_out_shows_its_point_and_cancels(client):
    job = client.submit(ENDLESS)
    start = next(job.progress())
    with pytest.raises(ibcn.WaitTimeout):
        job.result(timeout=0.1)
    with pytest.raises(ibcn.Conflict):
        job.delete()
    assert job.incumbent().objective <= start.objective

    result = job.cancel().result()

    assert (job.status, result.termination) == ("cancelled", "cancelled")
    assert result.objective <= start.objective
    job.delete()
    with pytest.raises(ibcn.NotFound):
        job.refresh()


def test_warm_starts_take_a_job_or_an_array(client, table):
    spec = {"problem": "logistic", "dataset": {"id": client.upload(table)}}
    first = client.submit(spec)
    point = np.append(first.result().coefficients, first.result().intercept)
    for start in (first, first.id, point):
        assert client.submit(spec, start=start).result().iterations == 0


def test_a_refusal_names_its_field(client, table):
    dataset = client.upload(table)
    with pytest.raises(ibcn.InvalidRequest) as refusal:
        client.submit(problem={"type": "logistic", "lambda": np.nan}, dataset=dataset)
    assert (refusal.value.status, refusal.value.field) == (422, "problem.lambda")
    assert pickle.loads(pickle.dumps(refusal.value)).field == "problem.lambda"


def test_validate_queues_nothing(client, table):
    name = uuid4().hex
    spec = client.validate(problem="logistic", dataset=client.upload(table), name=name)
    assert spec["problem"]["lambda"] == 1e-3
    assert client.jobs(name=name) == []


def test_an_idempotency_key_gives_the_first_job_again(client, table):
    spec = {"problem": "logistic", "dataset": client.upload(table)}
    key = uuid4().hex
    first, again = (client.submit(spec, idempotency_key=key) for _ in range(2))
    assert first.id == again.id != client.submit(spec).id


def test_listings_go_through_pages(client, table, monkeypatch):
    monkeypatch.setattr("ibcn.resources._PAGE_SIZE", 2)
    name, dataset = uuid4().hex, client.upload(table)
    ids = [client.submit(problem="logistic", dataset=dataset, name=name).id for _ in range(5)]

    newest = client.jobs(name=name, limit=3)
    rest = client.jobs(name=name, cursor=newest.next_cursor)

    assert [job.id for job in newest] == ids[:1:-1]
    assert [job.id for job in rest] == ids[1::-1]
    assert rest.next_cursor is None
    assert newest[0].result().converged


def test_downloads_hold_the_result(client, table, tmp_path):
    job = client.submit(problem="logistic", dataset=client.upload(table))
    solution = np.load(job.download("solution.npy", tmp_path))
    model = json.loads(job.download("model.json", tmp_path / "m.json").read_text())
    assert solution.tolist() == job.result().coefficients.tolist() == model["coefficients"]
    assert model == job.model()


def test_a_curve_fit_agrees_with_scipy(client):
    x = np.linspace(0, 5, 30)
    y = 3 * np.exp(-0.7 * x) + np.random.default_rng(0).normal(0, 0.01, 30)
    expected, _ = optimize.curve_fit(lambda x, a, k: a * np.exp(-k * x), x, y)
    problem = {"type": "curve_fit", "model": "a*exp(-k*x)", "parameters": {"a": 1, "k": 1}}

    job = client.submit(problem=problem, dataset=client.upload({"x": x, "y": y}), stop=TIGHT)

    assert list(job.result().variables.values()) == pytest.approx(expected)
    assert job.fit().residuals == pytest.approx(
        y - expected[0] * np.exp(-expected[1] * x), abs=1e-6
    )
    predictions = job.predict({"inline": {"columns": {"x": [0, None]}}}).predictions
    assert predictions == pytest.approx([expected[0], np.nan], nan_ok=True)


def test_a_cross_validated_study_refits_its_best_setting(client, two_classes):
    features, labels = two_classes
    spec = {"problem": "least_squares", "dataset": client.upload(features, labels), "stop": TIGHT}
    grid = {"problem.lambda": np.array([0.01, 100])}

    study = client.submit_study(spec=spec, grid=grid, folds=3).wait()

    assert study.best.settings == {"problem.lambda": 0.01}
    expected = Ridge(alpha=0.01 * len(labels)).fit(features, labels).coef_
    assert client.job(study.best.job).result().coefficients == pytest.approx(expected, abs=1e-7)
    assert [curve.runs for curve in study.curves("seconds", points=5)] == [3, 3]
    assert study.paths(features=1).feature_names == ["x1"]
    assert study.id in [each.id for each in client.studies()]


def test_a_study_cancels_and_deletes_with_its_jobs(client):
    study = client.submit_study(ENDLESS, repeats=3).cancel().wait()
    assert (study.status, study.progress.cancelled) == ("cancelled", 3)
    study.delete()
    with pytest.raises(ibcn.NotFound):
        client.job(study.jobs[0])


def test_a_result_keeps_what_a_newer_service_adds(client, service, table):
    job = client.submit(problem="logistic", dataset=client.upload(table)).wait()
    document = service.http.get(f"/v1/jobs/{job.id}/result").json()
    document |= {"termination": "paused", "duality_gap": 0.5}
    result = ibcn.Result.model_validate(document)
    assert result.duality_gap == 0.5
    assert result.model_dump(mode="json") == document


@pytest.mark.parametrize("name", ["Dataset", "Job", "Prediction", "Progress", "Result", "Study"])
def test_every_typed_field_is_one_of_the_api(service, name):
    schema = service.http.get("/openapi.json").json()["components"]["schemas"][name]
    read = {field.alias or own for own, field in getattr(ibcn, name).model_fields.items()}
    assert read - {"job_id"} <= set(schema["properties"])


@pytest.mark.parametrize(
    ("statement", "heavy"),
    [
        ("from ibcn import *", {"celery", "fastapi", "pandas", "scipy", "solver", "jobs"}),
        ("import ibcn.cli", {"celery", "fastapi", "httpx", "numpy"}),
    ],
)
def test_imports_stay_light(statement, heavy):
    program = f"{statement}; import sys; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not heavy & set(loaded)
