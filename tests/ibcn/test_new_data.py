"""Every front end reads new data as the model's training data was read."""

import io

import pytest

TRAINING = "g;a;y\n" + "A;1.000;1,5\na;2.000;12,5\nA;3.000;3,5\na;-999;12,5\nA;2.000;2,5\n" * 2
OPTIONS = {"missing_values": ["-999", "unknown"], "exact_text": True}


@pytest.fixture
def job(client):
    data = {"id": client.upload(io.StringIO(TRAINING), **OPTIONS).id, "missing": "impute"}
    problem = {"type": "least_squares", "lambda": 0}
    return client.submit(problem=problem, dataset=data, stop={"gradient_norm": 1e-9})


def test_an_earlier_upload_and_inline_data(client, job):
    earlier = client.upload(io.StringIO("g;a;k\nA;4.000;0,5\n;;\na;-999;0,5\n"))
    found = job.predict(earlier)
    assert (found.rows, found.predictions) == (3, pytest.approx([4.5, 2.5, 12.5]))
    inline = {"inline": {"columns": {"g": ["A", "a"], "a": [4000, -999]}}}
    assert job.predict(inline).predictions == pytest.approx([4.5, 12.5])
    assert job.model()["encoding"]["reading"]["missing_values"] == ["-999", "unknown"]


def test_a_file_that_only_the_model_makes_readable(job, ibcn, tmp_path):
    path = tmp_path / "new.csv"
    path.write_text("g;a\nA;4.000\na;unknown\nA;1.000\n")
    assert job.predict(path).predictions == pytest.approx([4.5, 12.5, 1.5])
    answer = ibcn("predict", job.id, path, "--json").json
    assert answer["predictions"] == pytest.approx([4.5, 12.5, 1.5])
