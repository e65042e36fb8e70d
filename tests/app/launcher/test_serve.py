import os
import signal
import socket
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest

from benchmarks.deployment import environment_with, eventually
from tests import api
from tests.served import IBCN, plant_namesakes, served


def all_gone(processes):
    def is_alive(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() != psutil.STATUS_ZOMBIE
        return False

    return not any(map(is_alive, processes))


def refused(folder, *arguments, **settings):
    command, environment = [*IBCN, "serve", *arguments], environment_with(**settings)
    ran = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, timeout=60
    )
    assert ran.returncode == 1
    assert "Traceback" not in ran.stderr
    return ran.stderr


def test_a_signal_stops_everything_and_a_restart_finds_every_job(tmp_path):
    plant_namesakes(tmp_path)
    data = ("--data-dir", str(tmp_path / ("a folder with a long name " * 5).strip()))
    with served(tmp_path, "--example", *data) as first:
        first.wait_for("Example converged")
        assert "in use by another" in refused(tmp_path, "--port", "0", *data)
        done = api.submit(first.http, api.tiny_spec())
        result = api.result(first.http, done)
        unfinished = api.submit(first.http, api.slow_spec())
        reached = api.under_way(first.http, unfinished)["latest"]["iteration"]
        stream = api.events(first.http, unfinished)
        next(stream)
        processes = first.descendants()
        os.killpg(first.process.pid, signal.SIGINT)
        assert "end" not in [name for name, _, _ in stream]
        assert first.process.wait(30) == 0
        eventually(lambda: all_gone(processes), 5)
        assert "Traceback" not in first.output.read_text()

    with served(tmp_path, "--example", *data) as second:
        assert api.result(second.http, done) == result
        assert api.under_way(second.http, unfinished, reached + 1)["attempts"] == 2
        assert len(api.answer(second.http.get("/v1/jobs"))["items"]) == 3
        processes = second.descendants()
    assert second.process.returncode == 0
    eventually(lambda: all_gone(processes), 5)


def test_parts_that_die_are_started_again(tmp_path):
    with served(tmp_path) as service:
        parts = psutil.Process(service.process.pid).children()
        assert len(parts) == 3
        for part in parts:
            part.kill()
        eventually(lambda: all_gone(parts) and service.http.get("/readyz").is_success)
        assert api.solve(service.http, api.tiny_spec())["termination"] == "converged"
        if sys.platform == "linux":
            processes = service.descendants()
            service.process.kill()
            eventually(lambda: all_gone(processes), 30)


def test_a_taken_port_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"Port {port} is already in use" in refused(tmp_path, "--port", str(port))


@pytest.mark.parametrize(
    ("settings", "words"),
    [({"api_keys": "secret"}, "IBCN_API_KEYS: write name:key"), ({"workers": 0}, "IBCN_WORKERS")],
)
def test_a_bad_setting_is_named(tmp_path, settings, words):
    message = refused(tmp_path, "--port", "0", **settings)
    assert words in message
    assert "secret" not in message
