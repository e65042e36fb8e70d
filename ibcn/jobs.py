"""A job on the service."""

import os
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import IO, Any

import numpy as np
from pydantic import Field

from ibcn.datasets import Dataset, OnProgress, is_dataset_id, upload
from ibcn.errors import IBCNError, JobFailed
from ibcn.events import Event, follow
from ibcn.resources import Work
from ibcn.results import (
    Fit,
    History,
    Incumbent,
    LambdaPath,
    Outcome,
    PathProgress,
    Prediction,
    Progress,
    Record,
    Result,
)
from ibcn.specs import json_body


class _PathNews(Record):
    path_progress: PathProgress
    path: LambdaPath


class Job(Work):
    """One solve on the service.

    Get one from `Client.submit`, `Client.job` or `Client.jobs`. It is a snapshot, which
    `refresh`, `progress`, `cancel` and the methods that wait bring up to date in place.

    Attributes
    ----------
    id : str
    name : str or None
    status : {"queued", "running", "succeeded", "failed", "cancelled"}
        A job that stops at a limit has succeeded too; `outcome` says whether it converged.
    spec : dict
        With every default written out.
    created_at : datetime
    started_at, finished_at : datetime or None
    attempts : int
        How many times a worker has taken it up.
    latest : Progress or None
        The newest iteration.
    sparkline : list of float
        A few gradient norms, evenly spaced over the run.
    path_progress : PathProgress or None
        With `lambda_="auto"`, how many values are done.
    path : LambdaPath or None
        The path so far, while it runs. Afterwards it is in the result.
    outcome : Outcome or None
        How it ended, once it has a result.
    error : str or None
        Why it failed.
    held_up : str or None
        Why it went back to the queue to wait, such as a fault of storage.
    study : str or None
        The id of the study that it belongs to.

    Examples
    --------
    >>> from ibcn import Client
    >>> bowl = {"type": "expression", "objective": "(x - 3)**2", "variables": {"x": 0}}
    >>> job = Client().submit(problem=bowl)
    >>> objectives = [record.objective for record in job.progress()]
    >>> objectives[0], job.status
    (9.0, 'succeeded')
    >>> round(job.result().variables["x"], 3)
    3.0
    """

    route = "/v1/jobs"

    spec: dict[str, Any] = Field(repr=False)
    started_at: datetime | None
    attempts: int
    latest: Progress | None
    sparkline: list[float] = Field(default_factory=list, repr=False)
    path_progress: PathProgress | None = None
    path: LambdaPath | None = Field(default=None, repr=False)
    outcome: Outcome | None
    error: str | None
    held_up: str | None = None
    study: str | None

    def progress(self, after: int = -1) -> Iterator[Progress]:
        """Follow the job's iterations, past and live, until it ends.

        Parameters
        ----------
        after : int, default=-1
            Leave out the iterations up to this one. The start is iteration 0.

        Yields
        ------
        Progress
            Each iteration once and in order, even across a restart of the service.
        """
        for event in self._events(after):
            if event.name == "progress":
                yield self._transport.parse(Progress, event.data)

    def follow_path(self) -> Iterator[LambdaPath]:
        """Follow the path of a job with `lambda_="auto"` as it grows, until the job ends.

        Yields
        ------
        LambdaPath
            The whole path so far, a few times a second at most. The last is the result's.

        Raises
        ------
        JobFailed
            If the job ends without a result.
        IBCNError
            If the job's lambda is not "auto".
        """
        if self.spec["problem"].get("lambda") != "auto":
            raise IBCNError(f'Job {self.id} has no path, since its lambda is not "auto".')
        for event in self._events(self.latest.iteration if self.latest else -1):
            if event.name == "path" and self.path:
                yield self.path
        if whole := self.result().path:
            yield whole

    def history(self, points: int | None = None) -> History:
        """Fetch the iterations so far as arrays, without waiting for the end.

        Parameters
        ----------
        points : int, optional
            Thin them to at most so many, the first and last among them. The default is all.

        Returns
        -------
        History
            An array for each field of `Progress`.
        """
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
        """Wait for the end, and fetch the result.

        Parameters
        ----------
        timeout : float, optional
            The longest wait, in seconds. The default is no limit.

        Returns
        -------
        Result
            For a job that was cancelled while it ran, its best point.

        Raises
        ------
        JobFailed
            If the job failed, or was cancelled before it began.
        WaitTimeout
            If `timeout` passes first. The job goes on.
        """
        result = self._transport.fetch(Result, "GET", self._when_finished("result", timeout))
        result.job_id = self.id
        return result

    def incumbent(self) -> Incumbent:
        """Fetch the best point so far, without stopping the job.

        Returns
        -------
        Incumbent
            From the newest checkpoint, or from the result if there is one.

        Raises
        ------
        Conflict
            If the job has saved no point yet.
        """
        return self._transport.fetch(Incumbent, "GET", f"{self._path}/incumbent")

    def upload(
        self,
        data: Any,
        labels: Any = None,
        *,
        on_progress: OnProgress | None = None,
        **options: Any,
    ) -> Dataset:
        """Wait for the end, and store data to predict, read as the training data was.

        Parameters
        ----------
        data, labels, on_progress, **options
            As for `Client.upload`.

        Returns
        -------
        Dataset

        Raises
        ------
        JobFailed
            If the job ended without a result.
        InvalidRequest
            If the data cannot be read so.
        """
        route = self._when_finished("datasets")
        return upload(self._transport, data, labels, on_progress, route=route, **options)

    def predict(
        self,
        data: Any,
        labels: Any = None,
        *,
        target: str | int | None = None,
        probabilities: bool = True,
        limit: int | None = None,
        output: str | os.PathLike[str] | IO[bytes] | None = None,
        columns: Sequence[str | int] = (),
        **options: Any,
    ) -> Prediction:
        """Wait for the end, and apply the model to data, read and encoded as in training.

        Parameters
        ----------
        data : Dataset, its id, a spec's `dataset`, or anything that `Client.upload` takes
            New data is uploaded, and stays on the service. Columns are matched by name, or by
            position if they have none.
        labels : path, open file or array-like, optional
            The true values of new data, for `metrics`.
        target : str or int, optional
            The name or position of the column of true values, if it is not as in training.
        probabilities : bool, default=True
            Whether a classifier gives each row's probability of each class.
        limit : int, optional
            Return only the first rows. The metrics and warnings still cover all. The default is
            every row, or none if they go to `output`.
        output : path or binary file, optional
            Stream every row into this file as CSV, which takes little memory at any size.
        columns : sequence of str or int, optional
            Columns of the data, such as an id, to put before the predictions in `output`.
        **options
            For new data, the options of `Client.upload`.

        Returns
        -------
        Prediction

        Raises
        ------
        JobFailed
            If the job ended without a result.
        InvalidRequest
            If the data does not suit the model, or the answer would pass the service's limit.
        Conflict
            For an expression job, which has no model to predict with.
        TypeError
            If `labels` or `options` come with a stored dataset, or `columns` without `output`.
        """
        chosen = [columns] if isinstance(columns, str | int) else list(columns)
        if chosen and output is None:
            raise TypeError("Columns go into a CSV file, so give output too.")
        path = self._when_finished("predict")
        source = _stored_source(data)
        if source is None:
            source = {"id": self.upload(data, labels, **options).id}
        elif labels is not None or options:
            raise TypeError("Labels and upload options go with new data, not a stored dataset.")
        request: dict[str, Any] = {
            "dataset": source if target is None else source | {"target": target}
        }
        if not probabilities:
            request["probabilities"] = False
        if output is not None:
            self._transport.download(
                Path(output) if isinstance(output, str | os.PathLike) else output,
                "POST",
                f"{self._path}/predictions.csv",
                **json_body(request | {"columns": chosen}),
            )
            limit = limit or 0
        body = json_body(request if limit is None else request | {"limit": limit})
        return self._transport.fetch(Prediction, "POST", path, **body)

    def fit(self, points: int | None = None) -> Fit:
        """Wait for the end of a curve_fit job, and fetch its curve beside its data.

        Parameters
        ----------
        points : int, optional
            At most so many rows, evenly spaced. The service's default is 2,000.

        Returns
        -------
        Fit

        Raises
        ------
        JobFailed
            If the job ended without a result.
        Conflict
            For any other type of problem.
        """
        query = {} if points is None else {"points": points}
        return self._transport.fetch(Fit, "GET", self._when_finished("fit"), params=query)

    def model(self) -> dict[str, Any]:
        """Wait for the end, and export the model.

        Returns
        -------
        dict
            Plain JSON that is enough to predict without the service: `link`, `encoding`,
            `coefficients` and `intercept`, or for a formula `formula` and `variables`.

        Raises
        ------
        JobFailed
            If the job ended without a result.
        """
        return self._transport.request("GET", self._when_finished("model")).json()

    def download(self, name: str, path: str | os.PathLike[str] | None = None) -> Path:
        """Wait for the end, and save one of the job's files.

        Parameters
        ----------
        name : {"solution.csv", "solution.npy", "progress.csv", "model.json"}
            solution.npy holds the coefficients without the intercept.
        path : path, optional
            A file, which is overwritten, or an existing folder. The default is `name` in the
            working directory.

        Returns
        -------
        Path
            The file that was written.

        Raises
        ------
        Conflict
            If the job has no result. progress.csv needs none.
        """
        self.wait()
        target = Path(name if path is None else path)
        target = target / name if target.is_dir() else target
        self._transport.download(target, "GET", f"{self._path}/{name}")
        return target

    def _events(self, after: int) -> Iterator[Event]:
        for event in follow(self._transport, f"{self._path}/events", str(after)):
            if event.name in ("status", "end"):
                self._become(self._transport.parse(type(self), event.data))
            elif event.name == "path":
                news = self._transport.parse(_PathNews, event.data)
                self.path_progress, self.path = news.path_progress, news.path
            yield event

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
