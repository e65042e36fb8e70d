"""Schemathesis makes requests from the OpenAPI document; none may give a 5xx."""

import re
import subprocess
import sys

import schemathesis

from tests import api
from tests.api import answer


def test_the_document_meets_openapis_own_schema_and_has_all_that_it_refers_to(http):
    response = http.get("/openapi.json")
    schemathesis.openapi.from_dict(response.json()).validate()
    referred_to = set(re.findall(r'"#/components/schemas/([^"]+)"', response.text))
    assert referred_to == set(response.json()["components"]["schemas"])


def test_schemathesis_finds_no_server_error(deploy, tmp_path):
    deployment = deploy(max_job_memory_bytes=2**28, max_study_jobs=20)
    http = deployment.http
    job = api.submit(http, api.tiny_spec())
    grid = {"problem.lambda": [0.1, 1]}
    study = answer(http.post("/v1/studies", json={"spec": api.tiny_spec(), "grid": grid}), 202)
    answer(http.get(f"/v1/studies/{study['id']}?wait=60"))
    api.result(http, job)
    # Real ids take the requests past the 404, and no wait keeps them quick.
    (tmp_path / "schemathesis.toml").write_text(
        f"""
        [[operations]]
        include-path-regex = "^/v1/jobs/"
        exclude-method = "DELETE"
        parameters = {{ "path.id" = "{job}" }}

        [[operations]]
        include-path-regex = "^/v1/studies/"
        exclude-method = "DELETE"
        parameters = {{ "path.id" = "{study["id"]}" }}
        """
    )
    options = {
        "checks": "not_a_server_error,status_code_conformance,response_schema_conformance",
        "phases": "coverage,fuzzing",
        "max-examples": 15,
        "seed": 1,
        "generation-database": "none",
    }
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{deployment.url}/openapi.json"]
    command += [f"--{name}={value}" for name, value in options.items()]
    ran = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=400)
    assert ran.returncode == 0, ran.stdout[-6000:] + ran.stderr[-2000:]
    assert "Traceback" not in deployment.log("api") + deployment.log("worker")
