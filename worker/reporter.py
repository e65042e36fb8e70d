"""Sends progress in batches from a thread of its own, which also keeps the lease alive."""

import json
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, Self

import numpy as np

from fitting.paths import PathRun
from fitting.results import PathProgress
from jobs import history
from solver import Record
from worker.lease import Lease, LeaseLost

# A report takes milliseconds from the solver, so after a lively start they are spaced out.
_FIRST_WAIT_SECONDS, _LONGEST_WAIT_SECONDS = 0.1, 0.4
_SPARKLINE_POINTS = 32
_VALUES_A_REPORT = 20_000 * len(history.FIELDS)
_MOST_PENDING_VALUES = 500_000 * len(history.FIELDS)


def progress_json(record: Sequence[float | None]) -> str:
    return json.dumps(history.to_dicts(history.from_values(record))[0])


class Sparkline:
    """Evenly spaced gradient norms of the whole run, in bounded memory."""

    def __init__(self) -> None:
        self._kept = np.empty(0)
        self._last: list[float] = []
        self._stride = 1
        self._seen = 0

    def extend(self, records: history.History) -> None:
        norms = history.column(records, "gradient_norm")
        norms = norms[np.isfinite(norms)]
        self._kept = np.append(self._kept, norms[-self._seen % self._stride :: self._stride])
        self._seen += len(norms)
        self._last = norms[-1:].tolist() or self._last
        while len(self._kept) > _SPARKLINE_POINTS:
            self._kept, self._stride = self._kept[::2], 2 * self._stride

    def values(self) -> list[float]:
        ends_on_last = (self._seen - 1) % self._stride == 0
        values = self._kept.tolist() + ([] if ends_on_last else self._last)
        return [float(f"{value:.3g}") for value in values]


class Reporter:
    def __init__(self, lease: Lease) -> None:
        self._lease = lease
        # Flat, since thousands of waiting records would keep the garbage collector busy.
        self._pending: list[float | None] = []
        self.add: Callable[[Record], None] = self._pending.extend
        self.sparkline = Sparkline()
        self.path_run: PathRun | None = None
        self._path_progress: PathProgress | None = None
        self._sending = threading.Lock()
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._keep_sending, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closed.set()
        self._thread.join()

    def send(self, **changes: Any) -> str | None:
        """Send the pending records and then `changes`, as `Lease.report` does."""
        with self._sending:
            # Many are pending only after an outage.
            for _ in range(len(self._pending) // _VALUES_A_REPORT):
                self._report({})
            return self._report(changes)

    def catch_up(self) -> None:
        """Wait for Redis if an outage has left too many records in memory."""
        if len(self._pending) > _MOST_PENDING_VALUES:
            self.send()

    def _report(self, changes: dict[str, Any]) -> str | None:
        values = self._pending[:_VALUES_A_REPORT]
        del self._pending[: len(values)]
        batch = history.from_values(values)
        if values:
            self.sparkline.extend(batch)
            changes["progress"] = {
                "recorded": int(history.column(batch, "iteration")[-1]) + 1,
                "latest": progress_json(batch[-1]),
                "sparkline": json.dumps(self.sparkline.values()),
                **self._path_news(),
            }
        return self._lease.report(batch.tobytes(), **changes)

    def _path_news(self) -> dict[str, str]:
        run = self.path_run
        if not run or not (progress := run.progress) or progress == self._path_progress:
            return {}
        self._path_progress = progress
        return {"path_progress": progress.model_dump_json(), "path": run.path.model_dump_json()}

    def _keep_sending(self) -> None:
        wait = _FIRST_WAIT_SECONDS
        with suppress(LeaseLost):
            while not self._closed.wait(wait):
                self.send()
                wait = min(1.5 * wait, _LONGEST_WAIT_SECONDS)
