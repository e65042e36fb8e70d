import base64
import hashlib
import hmac
import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from standardwebhooks import Webhook

from app.chores import webhooks
from benchmarks.deployment import Deployment, eventually
from jobs.settings import Settings
from tests import api
from tests.proxy import self_signed


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("content-length", 0)))
        calls = self.server.calls.setdefault(self.path, [])
        calls.append((self.headers, body))
        is_first = len(calls) == 1
        self.send_response({"/flaky": 500 if is_first else 200, "/moved": 307}.get(self.path, 200))
        self.send_header("Location", "/elsewhere")
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def receiving(tls=None):
    with ThreadingHTTPServer(("127.0.0.1", 0), Receiver) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        server.calls = {}
        server.host = f"127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(scope="module")
def receiver():
    with receiving() as server:
        yield server


@pytest.fixture(scope="module")
def http(tmp_path_factory, receiver):
    settings = {"webhook_hosts": receiver.host, "webhook_secret": "s3cret"}
    with Deployment(tmp_path_factory.mktemp("webhooks"), **settings) as deployment:
        yield deployment.http


def test_the_call_is_signed_and_repeated_until_it_succeeds(http, receiver):
    job_id = api.submit(http, api.tiny_spec(webhook=f"http://{receiver.host}/flaky"))
    eventually(lambda: api.get(http, job_id)["webhook"] == {"status": "delivered", "attempts": 2})
    headers, body = receiver.calls["/flaky"][-1]
    signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.".encode() + body
    signature = base64.b64encode(hmac.new(b"s3cret", signed, hashlib.sha256).digest()).decode()
    assert headers["webhook-signature"] == f"v1,{signature}"
    assert (json.loads(body)["id"], json.loads(body)["status"]) == (job_id, "succeeded")
    assert len(receiver.calls["/flaky"]) == 2


def call(url, host, secret):
    return webhooks._post(
        url, "id", b'{"a": 1}', Settings(webhook_hosts=host, webhook_secret=secret)
    )


@pytest.mark.parametrize("size", [24, 32, 64])
@pytest.mark.parametrize("padding", ["", "="])
def test_the_standards_verifier_takes_a_whsec_secret(receiver, size, padding):
    secret = "whsec_" + base64.b64encode(bytes(range(256 - size, 256))).decode().rstrip(padding)
    assert call(f"http://{receiver.host}/standard", receiver.host, secret) is None
    headers, body = receiver.calls["/standard"][-1]
    for key in (secret, secret.encode()):  # Bytes are taken as they are, as first released.
        assert Webhook(key).verify(body, dict(headers)) == {"a": 1}


def test_a_receivers_certificate_is_checked_against_ssl_cert_file(tmp_path, monkeypatch):
    certificate, tls = self_signed(tmp_path)
    with receiving(tls) as server:
        arguments = f"https://{server.host}/", server.host, "whsec_x"
        assert "CERTIFICATE_VERIFY_FAILED" in call(*arguments)
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "absent.pem"))
        assert "FileNotFoundError" in call(*arguments)
        assert server.calls == {}
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        assert call(*arguments) is None


def test_a_redirect_is_not_followed(http, receiver):
    job_id = api.submit(http, api.tiny_spec(webhook={"url": f"http://{receiver.host}/moved"}))
    eventually(lambda: api.get(http, job_id)["webhook"]["attempts"] >= 2)
    assert api.get(http, job_id)["webhook"]["status"] == "pending"
    assert "/elsewhere" not in receiver.calls


@pytest.mark.parametrize(
    "url", ["http://localhost:{port}/", "ftp://{host}/", "http://user@{host}/", "{host}", ""]
)
def test_only_the_listed_host_is_accepted(http, receiver, url):
    spec = api.tiny_spec(webhook=url.format(host=receiver.host, port=receiver.server_port))
    assert api.refusal(http.post("/v1/jobs?validate_only=true", json=spec))["field"] == "webhook"
