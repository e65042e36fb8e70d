"""Whether storage works, told without waiting long for it."""

import time
from concurrent.futures import Future

from fitting.errors import ReportedError
from jobs.background import in_background
from jobs.errors import StartupError, StorageRefused, Unavailable
from jobs.files.base import Files, check_storage
from jobs.logs import warn_seldom

_FRESH_SECONDS = 2.0
_SLOW_SECONDS = 3.0


class StorageWatch:
    def __init__(self, files: Files) -> None:
        self._files = files
        self._check: Future[None] | None = None
        self._began = 0.0
        self._last_fault: ReportedError | None = None

    def fault(
        self, seconds: float = _SLOW_SECONDS, *, afresh: bool = False
    ) -> ReportedError | None:
        """What a recent check found, after waiting at most `seconds` for it."""
        is_old = afresh or time.monotonic() > self._began + _FRESH_SECONDS
        if not self._check or (self._check.done() and is_old):
            self._began = time.monotonic()
            self._check = in_background(check_storage, self._files)
        try:
            self._check.result(seconds)
            self._last_fault = None
        except ReportedError as error:
            self._last_fault = error
        except TimeoutError:
            if time.monotonic() >= self._began + _SLOW_SECONDS:
                self._last_fault = Unavailable("Storage does not answer in time.")
        if self._last_fault:
            warn_seldom("storage cannot be used", reason=self._last_fault.detail)
        return self._last_fault

    def check_at_start(self, seconds: float) -> None:
        if isinstance(fault := self.fault(seconds), StorageRefused):
            raise StartupError(fault.detail)
