"""Valkey, the API and workers as separate local processes that can be killed one by one.

The fault and load runs use it, and so do the tests.
"""

import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, Self, TypeVar

import httpx
import psutil

from app.launcher.valkey import embedded_valkey

Value = TypeVar("Value")


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def eventually(probe: Callable[[], Value | None], seconds: float = 60) -> Value:
    """The first true value that `probe` gives."""
    began = time.monotonic()
    while True:
        with suppress(httpx.TransportError):
            if value := probe():
                return value
        waited = time.monotonic() - began
        if waited > seconds:
            raise TimeoutError(f"still waiting after {seconds} s")
        # Asking at full pace through a long wait takes a fifth of a core from what is awaited.
        time.sleep(min(max(0.02, waited / 25), 0.1))


def slow_spec(iterations: int = 10**9, **fields: Any) -> dict[str, Any]:
    """Thousands of iterations a second, and millions of them before it would converge."""
    return {
        "problem": {"type": "least_squares", "lambda": 0},
        "dataset": {"generate": {"kind": "sparse_recovery", "rows": 150, "columns": 149}},
        "solver": {"preset": "paper", "block_size": 2, "subsolver": "exact"},
        "stop": {"gradient_norm": 0, "max_iterations": iterations},
        **fields,
    }


def environment_with(**settings: object) -> dict[str, str]:
    """This process's environment, with `settings` as its only `IBCN_*` variables."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("IBCN_")}
    return inherited | {f"IBCN_{name.upper()}": str(value) for name, value in settings.items()}


class Deployment:
    """The parts are named `redis`, `api`, and `worker` with any suffix."""

    def __init__(
        self, folder: Path, roles: tuple[str, ...] = ("api", "worker"), **settings: object
    ) -> None:
        self.folder = folder
        self.data_dir = folder / "data"
        self.data_dir.mkdir(parents=True, exist_ok=True)
        port = free_port()
        self.url = f"http://127.0.0.1:{port}"
        self._stack = ExitStack()
        self._valkey = self._stack.enter_context(embedded_valkey(folder / "redis"))
        self.redis_url = self._valkey.url
        self._roles = roles
        self._settings = {"port": port, "data_dir": self.data_dir, "workers": 2, **settings}
        self.processes: dict[str, subprocess.Popen[bytes]] = {}
        self.http = self._stack.enter_context(httpx.Client(base_url=self.url, timeout=120))

    def __enter__(self) -> Self:
        try:
            for name in ("redis", *self._roles):
                self.start(name)
            self.wait_until_ready()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        for name in self.processes:
            self.kill(name)
        self._stack.close()

    def start(self, name: str, **settings: object) -> None:
        role = "worker" if name.startswith("worker") else name
        command = self._valkey.command if role == "redis" else [sys.executable, "-m", "ibcn", role]
        with (self.folder / f"{name}.log").open("ab") as log:
            self.processes[name] = subprocess.Popen(
                command,
                env=environment_with(**{"redis_url": self.redis_url} | self._settings | settings),
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        if role == "redis":
            eventually(self._valkey.answers)

    def wait_until_ready(self) -> None:
        has_worker = any(name.startswith("worker") for name in self.processes)
        if "api" in self.processes:
            eventually(lambda: self.http.get("/readyz" if has_worker else "/healthz").is_success)

    def mend(self) -> None:
        """Start again whatever has ended."""
        for name, process in list(self.processes.items()):
            if process.poll() is not None:
                self.start(name)
        self.wait_until_ready()

    @contextmanager
    def frozen(self, *names: str) -> Iterator[None]:
        for name in names:
            self.signal(name, signal.SIGSTOP)
        try:
            yield
        finally:
            for name in names:
                self.signal(name, signal.SIGCONT)

    def signal(self, name: str, number: int) -> None:
        """Signal a part together with its children."""
        with suppress(ProcessLookupError):
            os.killpg(self.processes[name].pid, number)

    def kill(self, name: str) -> None:
        self.signal(name, signal.SIGKILL)
        self.processes[name].wait()

    def children(self, name: str) -> list[psutil.Process]:
        return psutil.Process(self.processes[name].pid).children()

    def log(self, name: str) -> str:
        return (self.folder / f"{name}.log").read_text()
