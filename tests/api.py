"""Small steps through the HTTP API, for tests that must not lean on our own client."""

import json
from contextlib import contextmanager

import numpy as np

from benchmarks.deployment import eventually, slow_spec


def classification(rows=60, columns=4, seed=0):
    random = np.random.default_rng(seed)
    matrix = random.normal(size=(rows, columns))
    labels = np.sign(matrix @ random.normal(size=columns) + random.normal(size=rows))
    return matrix, labels


def inline(matrix, labels):
    return {"inline": {"A": matrix.tolist(), "b": labels.tolist()}}


def tiny_spec(**fields):
    return {"problem": {"type": "logistic"}, "dataset": inline(*classification()), **fields}


def path_spec(count, **path):
    problem = {"type": "least_squares", "penalty": "l1", "lambda": "auto"}
    return tiny_spec(problem=problem | {"path": {"count": count, **path}})


def answer(response, status=200):
    assert response.status_code == status, response.text
    return response.json()


def refusal(response, status=422):
    assert response.headers["content-type"] == "application/problem+json"
    problem = answer(response, status)
    assert problem["status"] == status
    assert (problem["type"], problem["title"]) == ("about:blank", response.reason_phrase)
    return problem


def upload(http, content, **options):
    return answer(http.post("/v1/datasets", content=content, params=options), 201)


def submit(http, spec):
    return answer(http.post("/v1/jobs", json=spec), 202)["id"]


def get(http, job_id, part="", **query):
    return answer(http.get(f"/v1/jobs/{job_id}/{part}".rstrip("/"), params=query))


def ended(http, job_id):
    return get(http, job_id, wait=100)


def result(http, job_id):
    job = ended(http, job_id)
    assert job["status"] == "succeeded", job
    return get(http, job_id, "result")


def solve(http, spec):
    return result(http, submit(http, spec))


def cancel(http, job_id):
    answer(http.post(f"/v1/jobs/{job_id}/cancel"))
    return ended(http, job_id)


def under_way(http, job_id, iteration=1):
    def job_if_there():
        job = http.get(f"/v1/jobs/{job_id}").json()
        reached = (job.get("latest") or {}).get("iteration", -1) >= iteration
        return job if reached and job["status"] == "running" else None

    return eventually(job_if_there)


@contextmanager
def running(http, spec=None):
    job_id = submit(http, spec or slow_spec())
    try:
        under_way(http, job_id)
        yield job_id
    finally:
        cancel(http, job_id)


def history(http, job_id):
    records = []
    while True:
        page = get(http, job_id, "progress", after=len(records) - 1)
        records += page["items"]
        if not page["more"]:
            return records


def events(http, job_id, **headers):
    """Yields (name, id, data)."""
    with http.stream("GET", f"/v1/jobs/{job_id}/events", headers=headers) as response:
        assert response.status_code == 200
        assert response.headers["content-type"].startswith("text/event-stream")
        fields = {}
        for line in response.iter_lines():
            name, _, value = line.partition(": ")
            fields[name] = value
            if not line and "data" in fields:
                yield fields["event"], fields.get("id"), json.loads(fields["data"])
                fields = {}


def iterations(records):
    return [record["iteration"] for record in records]
