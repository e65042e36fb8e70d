"""Starts the parts, restarts one that dies, and stops them all on a signal."""

import fcntl
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import httpx

from app.http.listening import listening_socket
from app.launcher.example import run_example
from app.launcher.part import Part
from app.launcher.reserve import Reserve
from app.launcher.valkey import embedded_valkey
from jobs.errors import StartupError
from jobs.files.scratch import Scratch
from jobs.settings import Settings

_POLL_SECONDS = 0.1
_START_SECONDS = 120.0
_STOP_SECONDS = 10.0
_LOCK_TRIES = 10
_WILDCARD_HOSTS = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def serve(settings: Settings, *, example: bool) -> None:
    with listening_socket(settings) as probe:
        port = probe.getsockname()[1]
    host = _WILDCARD_HOSTS.get(settings.host, settings.host)
    url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
    data_dir = settings.data_dir.resolve()

    with _locked(data_dir) as lock, ExitStack() as stack:
        Scratch(data_dir).clear()
        launcher = _Launcher(stack, lock, {"IBCN_PORT": str(port), "IBCN_DATA_DIR": str(data_dir)})
        if not settings.redis_url:
            launcher.start_valkey(data_dir / "redis")
        launcher.start_roles()
        http = stack.enter_context(httpx.Client(base_url=url, trust_env=False))
        if launcher.wait_until(lambda: _is_ready(http)):
            print(f"IBCN is ready at {url} (data in {data_dir}). Ctrl-C stops it.", flush=True)
            if example:
                api_key = next(iter(settings.api_keys), None)
                threading.Thread(target=run_example, args=(url, api_key), daemon=True).start()
            launcher.supervise()


class _Launcher:
    def __init__(self, stack: ExitStack, lock: int, settings: dict[str, str]) -> None:
        self._stack = stack
        self._lock = lock
        self._environment = {"IBCN_LOG_FORMAT": "text", **os.environ, **settings}
        self._parts: list[Part] = []
        self._reserve: Reserve | None = None
        self._stopping = False
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            # Under nohup, SIGHUP is ignored and stays so.
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, self._on_signal)

    def start_valkey(self, folder: Path) -> None:
        valkey = self._stack.enter_context(embedded_valkey(folder))
        self._environment["IBCN_REDIS_URL"] = valkey.url
        self._reserve = Reserve(folder)
        self._reserve.tend()
        self._start_together({f"Valkey (its log is in {folder})": valkey.command})
        self.wait_until(valkey.answers)

    def start_roles(self) -> None:
        roles = ("worker", "api")
        self._start_together({role: [sys.executable, "-m", "ibcn", role] for role in roles})

    def wait_until(self, is_ready: Callable[[], bool]) -> bool:
        """False if a signal came first."""
        deadline = time.monotonic() + _START_SECONDS
        while not self._stopping and not is_ready():
            for part in self._parts:
                if part.exit_code is not None:
                    raise StartupError(
                        f"The {part.name} ended at start with code {part.exit_code}."
                    )
            if time.monotonic() > deadline:
                raise StartupError("The service did not become ready. The log above says why.")
            time.sleep(_POLL_SECONDS)
        return not self._stopping

    def supervise(self) -> None:
        while not self._stopping:
            if self._reserve:
                self._reserve.tend()
            for part in self._parts:
                if part.revive():
                    print(f"The {part.name} died and was started again.", flush=True)
            time.sleep(_POLL_SECONDS)

    def _start_together(self, commands: dict[str, list[str]]) -> None:
        """Groups stop in reverse order, so a worker can still checkpoint to Valkey."""
        parts = [Part(name, argv, self._environment, self._lock) for name, argv in commands.items()]
        self._parts += parts
        for part in parts:
            self._stack.callback(part.stop, _STOP_SECONDS)
        for part in parts:
            self._stack.callback(part.ask_to_stop)

    def _on_signal(self, *_: object) -> None:
        self._stopping = True


@contextmanager
def _locked(data_dir: Path) -> Iterator[int]:
    try:
        data_dir.mkdir(parents=True, exist_ok=True)
        lock = (data_dir / "serve.lock").open("a")
    except OSError as error:
        raise StartupError(
            f"The data folder {data_dir} cannot be used: {error.strerror}. Choose another with "
            "--data-dir."
        ) from error
    with lock:
        # The parts of a launcher that was killed take a moment to go.
        for _ in range(_LOCK_TRIES):
            with suppress(BlockingIOError):
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            time.sleep(_POLL_SECONDS)
        else:
            raise StartupError(
                f"The data folder {data_dir} is in use by another `ibcn serve`. Stop that one, "
                "or choose another folder with --data-dir."
            )
        yield lock.fileno()


def _is_ready(http: httpx.Client) -> bool:
    """With a full disk the service is of use too: to delete things. The log names any fault."""
    with suppress(httpx.HTTPError, ValueError):
        response = http.get("/readyz")
        return response.is_success or response.json().get("field") == "storage"
    return False
