import socket
import subprocess
import sys

import httpx
import pytest

from app.http.listening import listening_socket
from benchmarks.deployment import Deployment, environment_with
from jobs.errors import StartupError
from jobs.settings import Settings
from tests import api
from tests.api import answer, refusal
from tests.proxy import proxy_to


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


@pytest.mark.parametrize(
    "name",
    ["Forwarded", "Via", "X-Forwarded-For", "X-Forwarded-Prefix", "X-Real-IP", "CF-Connecting-IP"],
)
def test_without_keys_a_forwarded_request_is_refused(http, name):
    detail = refusal(http.get("/v1/jobs", headers={name: "/x"}), 403)["detail"]
    assert name.lower() in detail
    assert "IBCN_KEYLESS_PROXY" in detail
    answer(http.get("/healthz", headers={name: "/x"}))


def test_without_keys_a_proxy_that_adds_no_header_is_refused_too(service):
    with proxy_to(service.url) as url:
        assert "HTTP/1.0" in refusal(httpx.get(f"{url}/v1/jobs", trust_env=False), 403)["detail"]


def test_a_sub_path_is_checked_at_the_start():
    with pytest.raises(StartupError, match="IBCN_KEYLESS_PROXY"):
        listening_socket(Settings(root_path="/ibcn", port=0))
    assert [Settings(root_path=path).root_path for path in ("a/b/", "/")] == ["/a/b", ""]
    for path in ("https://example.org/ibcn", "/a b", "/a/../b", "/v1"):
        with pytest.raises(ValueError, match="path"):
            Settings(root_path=path)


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


@pytest.mark.parametrize("prefix", ["", "/", "/a", "/a/", "/v", "/v1", "/v1/jobs", "//a", "/a/.."])
def test_no_form_of_a_path_slips_past_the_key(keyed, prefix):
    statuses = set()
    for start in ("", "/", "/.", "/a", "/a/a", "/a/..", "/%61", "/assets/..", "/v1", keyed.url):
        for path in ("/v1/jobs", "/%761/jobs", "/v1%2Fjobs", "/v1/jobs/", "/metrics"):
            head = f"Host: localhost\r\nX-Forwarded-Prefix: {prefix}\r\nConnection: close"
            with socket.create_connection(("127.0.0.1", keyed.http.base_url.port)) as connection:
                connection.sendall(f"GET {start}{path} HTTP/1.1\r\n{head}\r\n\r\n".encode())
                with connection.makefile("rb") as response:
                    text = response.read()
            assert b'"items"' not in text
            assert b"ibcn_jobs" not in text
            statuses.add(int(text.split()[1]))
    assert 401 in statuses
    assert max(statuses) < 500


def test_a_forwarded_prefix_reaches_every_address_that_is_given_out(keyed):
    sent = {"X-Forwarded-Prefix": "/team/ibcn"}
    with proxy_to(keyed.url, "/team/ibcn", sent) as url, httpx.Client(trust_env=False) as http:
        refusal(http.get(f"{url}/v1/jobs"), 401)
        http.headers["Authorization"] = "Bearer key-a"
        created = http.post(f"{url}/v1/jobs", json=api.tiny_spec())
        found = answer(http.get(created.url.join(created.headers["location"]), params={"wait": 60}))
        assert found["id"] == created.json()["id"]
        assert (
            http.get(f"{url}/v1/jobs/?limit=1").headers["location"] == "/team/ibcn/v1/jobs?limit=1"
        )
        assert "'/team/ibcn/openapi.json'" in http.get(f"{url}/docs").text
        assert answer(http.get(f"{url}/openapi.json"))["servers"] == [{"url": "/team/ibcn"}]
    assert "<b>" not in keyed.http.get("/docs", headers={"X-Forwarded-Prefix": "/<b>"}).text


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
