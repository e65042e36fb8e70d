import gzip
import os
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
import redis

from app.launcher.valkey import embedded_valkey
from benchmarks.deployment import Deployment, environment_with, eventually
from jobs.errors import StartupError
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


def test_parts_that_die_are_started_again_and_a_users_files_stay(tmp_path):
    own = (
        "scratch/my-thesis/draft",
        "scratch/tmp12345678/a",
        "jobs/b",
        "redis/dump.rdb",
        "serve.lock",
    )
    for path in [tmp_path / name for name in (*own, f"scratch/ibcn-{'0' * 32}/left-by-a-kill")]:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("mine")
    with served(tmp_path, "--data-dir", ".") as service:
        assert not path.exists()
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
    assert {(tmp_path / name).read_text() for name in own} == {"mine"}


def test_another_redis_in_the_data_folder_is_left_alone(tmp_path):
    with Deployment(tmp_path, ()) as theirs, redis.Redis.from_url(theirs.redis_url) as client:
        client.set("their key", 1)
    with pytest.raises(StartupError, match="is not IBCN's"), embedded_valkey(tmp_path / "redis"):
        pass


def test_a_full_disk_leaves_room_to_list_and_delete(tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    mount = f"mount -t tmpfs -o size=16m small '{disk}' && exec \"$@\""
    on_small_disk = ("unshare", "--map-root-user", "--mount", "sh", "-c", mount, "sh")
    if not shutil.which("unshare") or subprocess.run([*on_small_disk, "true"]).returncode:
        pytest.skip("needs the right to mount a tmpfs in a namespace")
    with served(tmp_path, "--data-dir", str(disk), command=(*on_small_disk, *IBCN)) as service:
        http = service.http
        uploads = (http.post("/v1/datasets", content=f"{at},2\n" * 100_000) for at in range(20))
        assert "disk is full" in api.refusal(next(r for r in uploads if r.is_error), 507)["detail"]
        api.refusal(http.post("/v1/datasets", content=b"1,2\n" * 5_000_000), 507)
        api.refusal(http.post("/v1/datasets", content=gzip.compress(b"1,2\n" * 5_000_000)), 507)
        assert api.solve(http, api.slow_spec(1))["iterations"] == 1
        assert "died" not in service.output.read_text()

        # Now something else takes the rest.
        with suppress(OSError):
            Path(f"/proc/{service.process.pid}/root{disk}/foreign").write_bytes(bytes(2**24))
        eventually(lambda: "disk is full" in http.get("/readyz").text)
        for dataset in eventually(lambda: http.get("/v1/datasets").json().get("items")):
            assert http.delete(f"/v1/datasets/{dataset['id']}").status_code == 204
        assert api.solve(http, api.tiny_spec())["termination"] == "converged"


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
