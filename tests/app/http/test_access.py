import subprocess
import sys

import httpx
import pytest

from benchmarks.deployment import Deployment, environment_with
from tests import api
from tests.api import answer, refusal


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "rebound.example"},
        {"Host": "localhost.example"},
        {"Host": "rebound.example@localhost"},
        {"Origin": "https://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
    ],
    ids=str,
)
def test_without_keys_other_sites_are_refused(http, headers):
    refusal(http.get("/v1/jobs", headers=headers), 403)
    refusal(http.post("/v1/jobs", json=api.tiny_spec(), headers=headers), 403)


def test_without_keys_the_own_page_and_links_to_it_work(http, service):
    answer(http.get("/v1/jobs", headers={"Origin": service.url, "Sec-Fetch-Site": "same-origin"}))
    answer(http.get("/v1/jobs", headers={"Host": "localhost:9000"}))
    assert http.get("/docs", headers={"Sec-Fetch-Site": "cross-site"}).status_code == 200


@pytest.mark.parametrize("command", ["serve", "api"])
def test_it_will_not_listen_off_loopback_without_keys(command, tmp_path):
    arguments = [sys.executable, "-m", "ibcn", command, "--host", "0.0.0.0", "--port", "0"]
    ran = subprocess.run(
        arguments, env=environment_with(), cwd=tmp_path, capture_output=True, text=True, timeout=60
    )
    assert ran.returncode == 1
    assert "IBCN_API_KEYS" in ran.stderr


@pytest.fixture(scope="module")
def keyed(tmp_path_factory):
    with Deployment(tmp_path_factory.mktemp("keyed"), api_keys="a:key-a,b:key-b") as deployment:
        yield deployment


@pytest.fixture
def holders(keyed):
    first, second = (
        httpx.Client(base_url=keyed.url, headers={"Authorization": f"Bearer {key}"}, timeout=60)
        for key in ("key-a", "key-b")
    )
    with first, second:
        yield first, second


def routes(http):
    paths = answer(http.get("/openapi.json"))["paths"]
    return [(method, path) for path in paths for method in paths[path]]


@pytest.mark.parametrize("header", ["", "Bearer wrong", "Basic key-a", "key-a"])
def test_with_keys_every_route_but_the_probes_needs_one(keyed, header):
    for method, path in routes(keyed.http):
        response = keyed.http.request(method, path, headers={"Authorization": header})
        assert response.status_code == (200 if path in ("/healthz", "/readyz") else 401), path


def test_each_name_sees_only_its_own(holders):
    mine, theirs = holders
    dataset = api.upload(mine, b"x,y\n1,0\n2,1\n3,0\n4,1\n")["id"]
    job = api.submit(mine, api.tiny_spec())
    study = answer(mine.post("/v1/studies", json={"spec": api.tiny_spec()}), 202)["id"]
    api.result(mine, job)

    ids = {"datasets": dataset, "jobs": job, "studies": study}
    for method, path in routes(mine):
        if "{id}" in path:
            url = path.replace("{id}", ids[path.split("/")[2]])
            refusal(theirs.request(method, url, json={"dataset": {"id": dataset}}), 404)
    for listing in ("datasets", "jobs", "studies", f"jobs?study={study}"):
        assert answer(theirs.get(f"/v1/{listing}"))["items"] == []
        assert answer(mine.get(f"/v1/{listing}"))["items"] != []
    for borrowed in ({"dataset": {"id": dataset}}, {"start": {"job": job}}):
        refusal(theirs.post("/v1/jobs", json=api.tiny_spec(**borrowed)))

    copy = api.upload(theirs, b"x,y\n1,0\n2,1\n3,0\n4,1\n")["id"]
    assert theirs.delete(f"/v1/datasets/{copy}").status_code == 204
    assert api.solve(mine, api.tiny_spec(dataset={"id": dataset}))["termination"] == "converged"


def test_idempotency_keys_are_private_too(holders):
    request = {"json": api.tiny_spec(), "headers": {"Idempotency-Key": "shared"}}
    first, second = (answer(client.post("/v1/jobs", **request), 202) for client in holders)
    assert first["id"] != second["id"]
    for client, job in zip(holders, (first, second), strict=True):
        api.ended(client, job["id"])
        assert client.delete(f"/v1/jobs/{job['id']}").status_code == 204
