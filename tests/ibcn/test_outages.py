"""The client against a service that is away, restarts, is locked, or loses an answer."""

import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from uuid import uuid4

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ibcn import Busy, Client, IBCNError, JobFailed, Unreachable
from ibcn.events import parse_events
from tests.ibcn.conftest import ENDLESS

LOSE_THE_ANSWER = None
BOWL = {"problem": {"type": "expression", "objective": "(x-3)**2", "variables": {"x": 0}}}


@contextmanager
def proxy(service, faults):
    """Passes requests on to the service. Each of the first ones meets the next of `faults`."""

    class Handler(BaseHTTPRequestHandler):
        def relay(self):
            body = self.rfile.read(int(self.headers.get("content-length", 0)))
            if not faults:
                self.answer(*self.forward(body))
            elif (fault := faults.pop(0)) is LOSE_THE_ANSWER:
                self.forward(body)
            else:
                self.answer(*fault)

        def forward(self, body):
            headers = {name: value for name, value in self.headers.items() if name != "Host"}
            response = service.http.request(self.command, self.path, content=body, headers=headers)
            return response.status_code, response.content

        def answer(self, status, body, retry_after=0):
            self.send_response_only(status)
            self.send_header("Retry-After", retry_after)
            self.end_headers()
            self.wfile.write(body)

        do_GET = do_POST = do_DELETE = relay

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


@pytest.fixture
def closed_url():
    """A port that this test holds, and on which nothing listens."""
    with socket.socket() as holder:
        holder.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{holder.getsockname()[1]}"


def test_a_request_whose_answer_is_lost_takes_effect_once(service, table):
    faults, name = [], uuid4().hex
    with proxy(service, faults) as url:
        client = Client(url)
        client.jobs(limit=1)
        faults.append(LOSE_THE_ANSWER)
        assert client.upload(table).rows == 60
        faults += [LOSE_THE_ANSWER, (502, b"<html>")]
        job = client.submit(BOWL, name=name).wait()
        assert [each.id for each in client.jobs(name=name)] == [job.id]
        faults.append(LOSE_THE_ANSWER)
        job.delete()
        assert client.jobs(name=name) == []


def test_retry_after_is_honoured(service):
    with proxy(service, [(429, b"{}", 1)]) as url:
        began = time.monotonic()
        Client(url).jobs(limit=1)
        assert time.monotonic() - began >= 1


def test_a_service_that_stays_busy_gives_its_reason(service):
    with (
        proxy(service, [(503, b'{"detail": "Redis is away."}')] * 100) as url,
        pytest.raises(Busy, match="Redis is away"),
    ):
        Client(url, retry_seconds=0.2).jobs()


def test_a_stream_cut_inside_an_event_goes_on_without_gap_or_repeat(service):
    faults = []
    with proxy(service, faults) as url:
        job = Client(url).submit(BOWL, solver={"preset": "paper"}).wait()
        events = service.http.get(f"/v1/jobs/{job.id}/events").content
        faults.append((200, events[: events.index(b"id: 2\n") + 20]))
        iterations = [record.iteration for record in job.progress()]
    assert iterations == list(range(job.outcome.iterations + 1))


def test_another_kind_of_server_is_named_as_such(service):
    with (
        proxy(service, [(200, b"<html>Hello</html>")]) as url,
        pytest.raises(Unreachable, match="not that of an IBCN service"),
    ):
        Client(url).jobs()


def test_streaming_and_waiting_ride_out_a_restart(deploy):
    deployment = deploy(workers=1)
    client = Client(deployment.url)
    job = client.submit(ENDLESS)
    records = job.progress()
    seen = [next(records) for _ in range(5)]
    with ThreadPoolExecutor() as pool:
        result = pool.submit(client.job(job.id).result)
        rest = pool.submit(list, records)
        deployment.kill("api")
        deployment.start("api")
        job.cancel()
        iterations = [record.iteration for record in seen + rest.result()]
        assert iterations == list(range(result.result().iterations + 1))


def test_a_service_that_was_never_there_is_not_waited_for(closed_url, ibcn):
    failure = ibcn("--url", closed_url, "jobs", code=4)
    assert failure.err.startswith(f"Error: No service answers at {closed_url}")
    assert failure.err.count("\n") == 1


@pytest.mark.parametrize("url", ["ftp://127.0.0.1", "http://", "http://127.0.0.1:port"])
def test_a_bad_url_is_refused(url):
    with pytest.raises(IBCNError, match="is not a URL"):
        Client(url)


def test_keys_and_jobs_that_never_begin(deploy, ibcn, monkeypatch):
    key = "k" * 32
    url = deploy("api", api_keys=f"ada:{key}").url
    assert "IBCN_API_KEY" in ibcn("jobs", "--url", url, code=2).err
    monkeypatch.setenv("IBCN_URL", url)
    job = Client(api_key=key).submit(BOWL)
    assert ibcn("cancel", job.id, "--api-key", key, "--json").json["status"] == "cancelled"
    monkeypatch.setenv("IBCN_API_KEY", key)
    assert "cancelled" in ibcn("result", job.id, code=3).out
    with pytest.raises(JobFailed, match="cancelled before it began"):
        Client().job(job.id).result()


@given(st.lists(st.text().filter(lambda text: not {"\n", "\r"} & set(text))), st.integers(1, 20))
def test_events_parse_the_same_however_the_bytes_are_split(texts, size):
    events = (f": ping\n\nid: {at}\ndata: {text}\n\n" for at, text in enumerate(texts))
    stream = "".join(events).encode()
    chunks = [stream[at : at + size] for at in range(0, len(stream), size)]
    parsed = [(event.id, event.data.decode()) for event in parse_events(chunks)]
    assert parsed == [(str(at), text) for at, text in enumerate(texts)]
