"""The compose file's own commands, environment and health checks, as plain processes.

Only what a container would provide is replaced: host names, ports and volume paths.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import httpx
import pytest
import yaml

from benchmarks.deployment import environment_with, eventually, free_port
from jobs.settings import Settings
from tests import api

SERVICES = yaml.safe_load((Path(__file__).parents[1] / "docker-compose.yml").read_text())[
    "services"
]


def test_only_the_api_is_published_and_workers_can_scale():
    assert [name for name, service in SERVICES.items() if "ports" in service] == ["api"]
    assert "container_name" not in SERVICES["worker"]


def test_every_setting_is_passed_on():
    given_as_flags = {"host", "port"}
    for_the_api = {"api_keys", "keyless_proxy", "root_path", "webhook_hosts", "webhook_secret"}
    for name, left_out in (("api", given_as_flags), ("worker", given_as_flags | for_the_api)):
        passed = set(SERVICES[name]["environment"])
        wanted = {f"IBCN_{field.upper()}" for field in Settings.model_fields.keys() - left_out}
        assert {variable for variable in passed if variable.startswith("IBCN_")} == wanted
        assert {"AWS_SESSION_TOKEN", "AWS_REGION", "AWS_DEFAULT_REGION"} <= passed


def test_redis_has_the_mend_for_cve_2025_49844():
    version = SERVICES["redis"]["image"].removeprefix("redis:").partition("-")[0]
    assert tuple(map(int, version.split("."))) >= (7, 4, 6)


class Compose:
    def __init__(self, folder):
        self.folder = folder
        self.port, self.redis_port = str(free_port()), str(free_port())
        self.processes = {}

    def local(self, name, word):
        volume = self.folder / SERVICES[name]["volumes"][0].partition(":")[0]
        volume.mkdir(exist_ok=True)
        if word.startswith("${IBCN_API_KEYS"):
            return "team:key"
        for inside, here in {
            "8000": self.port,
            "redis:6379": f"127.0.0.1:{self.redis_port}",
            "0.0.0.0": "127.0.0.1",
            "redis-cli": f"redis-cli -p {self.redis_port}",
            "/data": str(volume),
        }.items():
            if inside in word:
                return word.replace(inside, here)
        return word

    def options(self, name):
        given = SERVICES[name].get("environment", {})
        environment = environment_with() | {
            variable: self.local(name, value) for variable, value in given.items() if value
        }
        environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{environment['PATH']}"
        return {"env": environment, "cwd": self.folder}

    def up(self, name):
        command = [self.local(name, word) for word in SERVICES[name]["command"]]
        if name == "redis":
            command += ["--port", self.redis_port, "--bind", "127.0.0.1"]
        self.processes[name] = subprocess.Popen(command, **self.options(name))

    def is_healthy(self, name):
        kind, *words = (self.local(name, word) for word in SERVICES[name]["healthcheck"]["test"])
        command = ["sh", "-c", *words] if kind == "CMD-SHELL" else words
        return subprocess.run(command, capture_output=True, **self.options(name)).returncode == 0

    def down(self):
        for process in reversed(self.processes.values()):
            process.terminate()
            process.wait(30)


@pytest.mark.skipif(not shutil.which("redis-server"), reason="needs redis-server on PATH")
def test_the_services_run_a_job_and_keep_it_through_a_redis_kill(tmp_path):
    compose = Compose(tmp_path)
    url, headers = f"http://127.0.0.1:{compose.port}", {"Authorization": "Bearer key"}
    try:
        compose.up("redis")
        eventually(lambda: compose.is_healthy("redis"))
        compose.up("api")
        assert not compose.is_healthy("worker")
        compose.up("worker")
        eventually(lambda: compose.is_healthy("api") and compose.is_healthy("worker"))
        with httpx.Client(base_url=url, headers=headers, timeout=120) as http:
            job_id = api.submit(http, api.tiny_spec())
            result = api.result(http, job_id)
            compose.processes["redis"].kill()
            compose.processes["redis"].wait()
            compose.up("redis")
            eventually(lambda: http.get("/readyz").is_success)
            assert (
                api.result(http, job_id)
                == result
                == api.solve(http, api.tiny_spec()) | {"solve_seconds": result["solve_seconds"]}
            )
    finally:
        compose.down()
