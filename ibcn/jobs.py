"""A job on the service."""

import os
from collections.abc import Iterator, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from ibcn.datasets import Dataset, is_dataset_id, upload
from ibcn.errors import JobFailed
from ibcn.events import follow
from ibcn.resources import Work
from ibcn.results import Fit, History, Incumbent, Outcome, Prediction, Progress, Result
from ibcn.specs import json_body


class Job(Work):
    route = "/v1/jobs"

    spec: dict[str, Any] = Field(repr=False)
    """With every default written out."""
    started_at: datetime | None
    attempts: int
    latest: Progress | None
    sparkline: list[float] = Field(default_factory=list, repr=False)
    outcome: Outcome | None
    error: str | None
    study: str | None

    def progress(self, after: int = -1) -> Iterator[Progress]:
        """Every iteration later than `after`, once and in order, until the job ends."""
        for event in follow(self._transport, f"{self._path}/events", str(after)):
            if event.name == "progress":
                yield self._transport.parse(Progress, event.data)
            elif event.name in ("status", "end"):
                self._become(self._transport.parse(type(self), event.data))

    def history(self, points: int | None = None) -> History:
        """The iterations so far as arrays: all of them, or thinned to `points` for a chart."""
        names = list(Progress.model_fields)
        query = {} if points is None else {"points": points}
        parts = []
        while True:
            page = self._transport.request("GET", f"{self._path}/progress", params=query).json()
            rows = [[record[name] for name in names] for record in page["items"]]
            parts.append(np.array(rows, dtype=float).reshape(-1, len(names)))
            if points or not rows or not page["more"]:
                return History(**dict(zip(names, np.concatenate(parts).T, strict=True)))
            query = {"after": page["items"][-1]["iteration"]}

    def result(self, timeout: float | None = None) -> Result:
        """Wait for the end. A cancelled job gives its best point; a failed one raises JobFailed."""
        result = self._transport.fetch(Result, "GET", self._when_finished("result", timeout))
        result.job_id = self.id
        return result

    def incumbent(self) -> Incumbent:
        """The best point so far, without stopping the job."""
        return self._transport.fetch(Incumbent, "GET", f"{self._path}/incumbent")

    def predict(
        self, data: Any, labels: Any = None, *, target: str | int | None = None, **options: Any
    ) -> Prediction:
        """Apply the model to a Dataset, its id, a spec's `dataset`, or anything `upload` takes.

        `target` names the column of true values, if it is not named as in training.
        """
        path = self._when_finished("predict")
        source = _stored_source(data)
        if source is None:
            source = {"id": upload(self._transport, data, labels, **options).id}
        elif labels is not None or options:
            raise TypeError("Labels and upload options go with new data, not a stored dataset.")
        request = {"dataset": source if target is None else source | {"target": target}}
        return self._transport.fetch(Prediction, "POST", path, **json_body(request))

    def fit(self, points: int | None = None) -> Fit:
        """For a `curve_fit`: rows of its data, with the fitted values and the residuals."""
        query = {} if points is None else {"points": points}
        return self._transport.fetch(Fit, "GET", self._when_finished("fit"), params=query)

    def model(self) -> dict[str, Any]:
        """Plain JSON that is enough to predict without the service."""
        return self._transport.request("GET", self._when_finished("model")).json()

    def download(self, name: str, path: str | os.PathLike[str] | None = None) -> Path:
        """Save `solution.csv`, `solution.npy`, `progress.csv` or `model.json`, after the end."""
        self.wait()
        content = self._transport.request("GET", f"{self._path}/{name}").content
        target = Path(name if path is None else path)
        target = target / name if target.is_dir() else target
        target.write_bytes(content)
        return target

    def _when_finished(self, route: str, timeout: float | None = None) -> str:
        if self.wait(timeout).outcome is None:
            ending = f"failed: {self.error}" if self.error else "was cancelled before it began."
            raise JobFailed(f"Job {self.id} {ending}")
        return f"{self._path}/{route}"


def _stored_source(data: Any) -> dict[str, Any] | None:
    if isinstance(data, Dataset):
        return {"id": data.id}
    if is_dataset_id(data):
        return {"id": data}
    # In a mapping of columns, every value is a sequence.
    if isinstance(data, Mapping) and any(
        isinstance(value, str | Mapping | Dataset) for value in data.values()
    ):
        return dict(data)
    return None
