"""One supervised process."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

_PR_SET_PDEATHSIG = 1
_SHORTEST_LIFE_SECONDS = 1.0


class Part:
    def __init__(
        self, name: str, command: list[str], environment: dict[str, str], folder_lock: int
    ) -> None:
        self.name = name
        self._command = command
        self._environment = environment
        self._folder_lock = folder_lock
        self._start()

    @property
    def exit_code(self) -> int | None:
        return self._process.poll()

    def revive(self) -> bool:
        """Start it again if it has died, but not in a tight loop."""
        if self.exit_code is None or time.monotonic() < self._started_at + _SHORTEST_LIFE_SECONDS:
            return False
        self._kill_group()
        self._start()
        return True

    def ask_to_stop(self) -> None:
        self._process.terminate()

    def stop(self, patience_seconds: float) -> None:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(patience_seconds)
        self._kill_group()
        self._process.wait()

    def _start(self) -> None:
        # In a session of its own, Ctrl-C reaches the launcher alone, which stops parts in order.
        self._process = subprocess.Popen(
            self._command,
            env=self._environment,
            stdin=subprocess.DEVNULL,
            start_new_session=True,
            # The folder stays locked for as long as any part that writes to it lives.
            pass_fds=[self._folder_lock],
            preexec_fn=_die_with_parent if sys.platform == "linux" else None,
        )
        self._started_at = time.monotonic()

    def _kill_group(self) -> None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)


def _die_with_parent() -> None:
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
