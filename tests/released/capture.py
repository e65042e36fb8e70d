"""Store one of each kind of thing with today's code: `python -m tests.released.capture NAME`."""

import sys
import tempfile
import time
from pathlib import Path

from benchmarks.deployment import Deployment, eventually
from tests import api
from tests.released.archive import write_archive

TABLE = b"x,colour,y\n1,red,0\n2,blue,1\n,red,0\n4,blue,1\n5,red,1\n6,blue,0\n"
SPARSE = b"1 1:0.5 30:1\n-1 2:1\n1 7:2\n-1 1:1 9:1\n"
WIDE = b"1 1:0.5 9999999:1\n-1 2:1\n1 7:2\n-1 1:1 9:1\n"
SHEET = b"day;share;y\n2024-01-01;1,5%;3\n2024-01-02;2,5%;4\n2024-01-04;2%;7\n2024-01-07;4%;9\n"


def fill(deployment):
    """Returns the paths worth reading."""
    http = deployment.http
    files = (TABLE, SPARSE, WIDE, SHEET)
    table, sparse, wide, sheet = (api.upload(http, content)["id"] for content in files)
    imputed = {"id": table, "missing": "impute"}
    curve = {"type": "curve_fit", "model": "a*x + b", "parameters": {"a": 1, "b": 0}}
    specs = [
        api.tiny_spec(name="inline"),
        api.tiny_spec(dataset=imputed | {"scale": "standard"}),
        api.tiny_spec(dataset={"id": sparse}),
        {"problem": curve, "dataset": imputed},
        api.tiny_spec(dataset={"id": wide}),
        {"problem": {"type": "huber"}, "dataset": {"id": sheet, "features": ["day", "share"]}},
    ]
    jobs = [api.ended(http, api.submit(http, spec))["id"] for spec in specs]
    request = {"spec": api.tiny_spec(), "grid": {"problem.lambda": [0.1, 1]}, "folds": 2}
    study = api.answer(http.post("/v1/studies", json=request), 202)["id"]
    http.get(f"/v1/studies/{study}?wait=60")

    unfinished = [
        api.slow_spec(dataset={"generate": {"rows": 1001, "columns": 1000}}),
        {
            "problem": {"type": "expression", "objective": "exp(-x)", "variables": {"x": 0}},
            "solver": {"preset": "paper"},
            "stop": {"gradient_norm": 0, "max_iterations": 10**9},
        },
    ]
    for job_id in [api.submit(http, spec) for spec in unfinished]:
        api.under_way(http, job_id)
        jobs.append(job_id)
    # A second attempt leaves a cut in the history.
    for child in deployment.children("worker"):
        child.kill()
    for job_id in jobs[len(specs) :]:
        eventually(lambda job_id=job_id: api.get(http, job_id)["attempts"] == 2)
        api.under_way(http, job_id, len(api.history(http, job_id)))
    deployment.processes["worker"].terminate()
    deployment.processes["worker"].wait()
    time.sleep(1)  # For the histories to reach storage.

    parts = ("", "/progress?points=20", "/incumbent")
    return [
        "/v1/datasets",
        *(f"/v1/studies/{study}{part}" for part in ("", "/curves", "/paths")),
        *(f"/v1/jobs/{job}{part}" for job in jobs for part in parts),
        *(f"/v1/jobs/{job}/{part}" for job in jobs[: len(specs)] for part in ("result", "model")),
    ]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, Deployment(Path(folder)) as deployment:
        answers = {path: api.answer(deployment.http.get(path)) for path in fill(deployment)}
        write_archive(Path(__file__).with_name(f"{sys.argv[1]}.zip"), deployment, answers)
