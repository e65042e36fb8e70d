"""Redis as people run it: a limited user, a database, a failover, maxmemory and TLS."""

import os
import shutil
import socket
import subprocess
from contextlib import closing, contextmanager
from unittest.mock import patch

import pytest
import redis

from benchmarks.deployment import Deployment, environment_with, eventually, free_port
from tests import api
from tests.api import answer, refusal
from tests.proxy import self_signed
from tests.relay import Relay
from tests.served import IBCN

RIGHTS = ["on", ">p@ss/word", "resetchannels", "~ibcn:*", "+@all", "-@dangerous"]


def add_user(admin, name, *rights):
    admin.execute_command("ACL", "SETUSER", name, "reset", *RIGHTS, *rights)


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    """Every test here runs as a user with no channels and no INFO, on an unusual URL."""
    folder = tmp_path_factory.mktemp("redis")
    with (
        Deployment(folder, (), workers=1, lease_seconds=3) as deployment,
        closing(Relay(deployment.redis_url)) as deployment.relay,
        redis.Redis.from_url(f"{deployment.redis_url}?db=3") as deployment.admin,
    ):
        add_user(deployment.admin, "ibcn")
        url = deployment.relay.url.replace("//", "//ibcn:p%40ss%2Fword@")
        url += "?db=3&socket_timeout=10&decode_responses=true&protocol=2"
        elsewhere = {"CELERY_BROKER_URL": "memory://", "CELERY_RESULT_BACKEND": "no-such://"}
        with patch.dict(os.environ, elsewhere):
            for role in ("api", "worker"):
                deployment.start(role, redis_url=url)
        yield deployment


@pytest.fixture
def deployment(shared):
    shared.wait_until_ready()
    yield shared
    assert shared.processes["worker"].poll() is None


def assert_named(deployment, words):
    http = deployment.http
    for response in (http.post("/v1/jobs", json=api.tiny_spec()), http.get("/readyz")):
        assert words in refusal(response, 503)["detail"]
    assert "ibcn_redis_up 0.0" in http.get("/metrics").text
    eventually(lambda: all(words in deployment.log(part) for part in ("api", "worker")))


def assert_goes_on(http, job_id):
    eventually(lambda: http.get("/readyz").is_success)
    api.under_way(http, job_id, api.get(http, job_id)["latest"]["iteration"] + 1)
    assert api.cancel(http, job_id)["status"] == "cancelled"
    iterations = api.get(http, job_id, "result")["iterations"]
    assert api.iterations(api.history(http, job_id)) == list(range(iterations + 1))
    assert api.solve(http, api.tiny_spec())["termination"] == "converged"


def started(http):
    return api.under_way(http, api.submit(http, api.slow_spec()))["id"]


def refused_at_start(role, folder, url):
    environment = environment_with(redis_url=url, port=0, data_dir=folder)
    ran = subprocess.run([*IBCN, role], env=environment, capture_output=True, text=True, timeout=60)
    assert ran.returncode == 1
    assert "Traceback" not in ran.stderr
    return ran.stderr


def test_a_limited_user_runs_jobs_and_recovers_them_in_its_own_keys(deployment):
    http = deployment.http
    job_id = started(http)
    for child in deployment.children("worker"):
        child.kill()
    eventually(lambda: api.get(http, job_id)["attempts"] == 2 and api.under_way(http, job_id))
    assert_goes_on(http, job_id)
    assert [name for name, _, _ in api.events(http, job_id)][-1] == "end"
    assert list(deployment.admin.info("keyspace")) == ["db3"]
    assert all(name.startswith(b"ibcn:") for name in deployment.admin.keys("*"))
    assert "&ibcn:*" in deployment.log("api")


def test_a_right_that_is_withdrawn_is_named_and_stops_no_script_half_way(deployment, tmp_path):
    job_id = started(deployment.http)
    add_user(deployment.admin, "ibcn", "-sadd")
    try:
        assert_named(deployment, "may not run SADD")
        url = f"{deployment.redis_url}?username=ibcn&password=p%40ss%2Fword"
        assert "may not run SADD" in refused_at_start("worker", tmp_path, url)
    finally:
        add_user(deployment.admin, "ibcn")
    assert_goes_on(deployment.http, job_id)


def test_past_maxmemory_new_work_is_refused_and_accepted_work_can_end(deployment):
    http = deployment.http
    job_id, waiting = started(http), api.submit(http, api.tiny_spec())
    deployment.admin.config_set("maxmemory", 1)
    deployment.admin.delete("ibcn:nudges")
    eventually(lambda: deployment.admin.llen("ibcn:nudges"))
    try:
        assert_named(deployment, "maxmemory")
        assert api.cancel(http, job_id)["outcome"]["termination"] == "cancelled"
        assert http.delete(f"/v1/jobs/{job_id}").status_code == 204
        assert api.result(http, waiting)["termination"] == "converged"
    finally:
        deployment.admin.config_set("maxmemory", 0)


@contextmanager
def demoted(admin):
    with socket.create_server(("127.0.0.1", 0)) as silent_primary:
        admin.replicaof(*silent_primary.getsockname())
        try:
            yield
        finally:
            admin.replicaof("NO", "ONE")


def test_a_replica_is_named_and_waited_for(deployment):
    job_id = started(deployment.http)
    with demoted(deployment.admin):
        assert_named(deployment, "replica")
    assert_goes_on(deployment.http, job_id)


def test_a_lost_answer_is_asked_for_again_and_nothing_is_doubled(deployment):
    http = deployment.http
    seen = set()

    def first_of_its_kind(request):
        kinds = {word for word in (b"max_queued", b'"host"', b'"succeeded"') if word in request}
        is_new = bool(kinds - seen)
        seen.update(kinds)
        return is_new

    deployment.relay.lose_answers_to = first_of_its_kind
    job = api.ended(http, api.submit(http, api.tiny_spec(name="once")))
    deployment.relay.lose_answers_to = None
    assert (job["status"], job["attempts"], len(seen)) == ("succeeded", 1, 3)
    assert len(answer(http.get("/v1/jobs?name=once"))["items"]) == 1


def test_a_request_that_may_have_taken_effect_is_no_503(deployment):
    http = deployment.http
    request = {"json": api.tiny_spec(name="unsure"), "headers": {"Idempotency-Key": "unsure"}}
    deployment.relay.lose_answers_to = lambda data: b"max_queued" in data
    problem = refusal(http.post("/v1/jobs", **request), 504)
    deployment.relay.lose_answers_to = None
    assert "may have taken effect" in problem["detail"]
    (job,) = answer(http.get("/v1/jobs?name=unsure"))["items"]
    assert answer(http.post("/v1/jobs", **request), 202)["id"] == job["id"]


def test_a_failover_that_loses_the_last_writes_leaves_no_gap(deployment, tmp_path):
    http, old = deployment.http, deployment.admin
    job_id = started(http)
    with (
        Deployment(tmp_path, ()) as promoted,
        redis.Redis.from_url(f"{promoted.redis_url}?db=3") as new,
    ):
        add_user(new, "ibcn")
        with deployment.frozen("api", "worker"):
            for name in old.keys("*"):
                new.restore(name, 0, old.dump(name) or b"")
        api.under_way(http, job_id, api.get(http, job_id)["latest"]["iteration"] + 1)
        deployment.relay.target = promoted.redis_url
        with demoted(old):
            eventually(lambda: http.get(f"/v1/jobs/{job_id}").json().get("attempts") == 2)
            api.under_way(http, job_id)
            assert_goes_on(http, job_id)
        deployment.relay.target = deployment.redis_url


@contextmanager
def tls_redis(folder):
    if not (binary := shutil.which("redis-server")):
        pytest.skip("needs redis-server")
    port = free_port()
    options = f"""--port 0 --bind 127.0.0.1 --tls-port {port} --tls-auth-clients no --requirepass pw
        --tls-cert-file certificate.pem --tls-key-file key.pem --unixsocket up --logfile tls.log"""
    with subprocess.Popen([binary, *options.split()], cwd=folder) as server:
        try:
            eventually((folder / "up").exists)
            yield f"rediss://:pw@127.0.0.1:{port}"
        finally:
            server.kill()


def test_tls_is_verified_by_every_connection(deploy, tmp_path):
    trusted = shutil.copy(self_signed(tmp_path)[0], tmp_path / "trusted.pem")
    with tls_redis(tmp_path) as address:
        url = f"{address}?ssl_ca_certs={trusted}"
        under_another_name = url.replace("127.0.0.1", "localhost")
        assert "certificate is not trusted" in refused_at_start("api", tmp_path, under_another_name)
        deployment = deploy(redis_url=url, workers=1)
        assert api.solve(deployment.http, api.tiny_spec())["termination"] == "converged"

        # An impostor takes over the address: nobody may send it the password.
        with redis.Redis.from_url(url) as admin:
            shutil.copy(self_signed(tmp_path)[0], tmp_path / "impostor.pem")
            admin.config_set("tls-cert-file", "impostor.pem")
            admin.client_kill_filter(skipme=True)
            admin.config_resetstat()
            assert_named(deployment, "certificate is not trusted")
            eventually(lambda: (tmp_path / "tls.log").read_text().count("Error accepting") > 80)
            assert not {"cmdstat_auth", "cmdstat_hello"} & set(admin.info("commandstats"))
