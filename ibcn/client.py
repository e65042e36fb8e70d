"""The way in: one `Client` for each service."""

import os
from collections.abc import Iterable, Mapping
from typing import Any, Self
from uuid import uuid4

from ibcn.datasets import Dataset, OnProgress, upload
from ibcn.jobs import Job
from ibcn.resources import Item, Listing, list_of, path_of
from ibcn.results import Record, Result
from ibcn.specs import Spec, job_spec, json_body
from ibcn.studies import Study
from ibcn.transport import Transport

DEFAULT_URL = "http://127.0.0.1:8000"


class Client:
    """Talks to the service at `url`, else at IBCN_URL, else on this machine's port 8000.

    `api_key` defaults to IBCN_API_KEY. Once the service has answered, the client rides out an
    outage of up to `retry_seconds`; before that, it gives up within a few seconds.
    """

    def __init__(
        self, url: str | None = None, *, api_key: str | None = None, retry_seconds: float = 120
    ) -> None:
        self._transport = Transport(
            url or os.environ.get("IBCN_URL") or DEFAULT_URL,
            api_key or os.environ.get("IBCN_API_KEY"),
            retry_seconds,
        )
        self.url = self._transport.url

    def __repr__(self) -> str:
        return f"Client({self.url!r})"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._transport.close()

    def upload(
        self,
        data: Any,
        labels: Any = None,
        *,
        on_progress: OnProgress | None = None,
        **options: Any,
    ) -> Dataset:
        """Upload a path, an open file, an array, a sparse matrix, a frame or a dict of columns.

        `labels` is a path or an array. `options` are the service's upload options, such as
        `delimiter=";"`. `on_progress` is called with the bytes sent and the bytes in all.
        """
        return upload(self._transport, data, labels, on_progress, **options)

    def submit(
        self, spec: Spec | None = None, /, *, idempotency_key: str | None = None, **fields: Any
    ) -> Job:
        """Queue a job, from a whole spec or from its fields as keywords, which win.

        `problem` may be just a type, `dataset` a Dataset or its id, and `start` a Job, its id or
        an array. Give an `idempotency_key` to make a rerun of your whole program safe too.
        """
        return self._create(Job, job_spec({**(spec or {}), **fields}), idempotency_key)

    def validate(self, spec: Spec | None = None, /, **fields: Any) -> dict[str, Any]:
        """Check what `submit` would send, and return it with every default written out."""
        body = json_body(job_spec({**(spec or {}), **fields}))
        query = {"validate_only": True}
        return self._transport.fetch(Record, "POST", Job.route, params=query, **body).model_dump()

    def solve(
        self,
        data: Any,
        labels: Any = None,
        *,
        problem: str | Spec,
        dataset: Spec | None = None,
        **fields: Any,
    ) -> Result:
        """Upload, submit and wait. `dataset` holds choices such as `target` and `scale`."""
        stored = data if isinstance(data, Dataset) and labels is None else self.upload(data, labels)
        source = {**(dataset or {}), "id": stored.id}
        return self.submit(problem=problem, dataset=source, **fields).result()

    def submit_study(
        self,
        /,
        spec: Spec,
        grid: Mapping[str, Iterable[Any]] | None = None,
        *,
        idempotency_key: str | None = None,
        **fields: Any,
    ) -> Study:
        """Run `spec` for each combination in `grid`. Also: repeats or folds, metric, name."""
        study = {"spec": job_spec(spec), "grid": grid, **fields}
        given = {name: value for name, value in study.items() if value is not None}
        return self._create(Study, given, idempotency_key)

    def dataset(self, dataset_id: str) -> Dataset:
        return self._get(Dataset, dataset_id)

    def job(self, job_id: str) -> Job:
        return self._get(Job, job_id)

    def study(self, study_id: str) -> Study:
        return self._get(Study, study_id)

    def datasets(self, *, limit: int | None = None, cursor: str | None = None) -> Listing[Dataset]:
        return list_of(Dataset, self._transport, limit, {"cursor": cursor})

    def jobs(
        self, *, limit: int | None = None, cursor: str | None = None, **filters: str | None
    ) -> Listing[Job]:
        """The newest `limit`, or all. Filters: status, problem, dataset, study, name."""
        return list_of(Job, self._transport, limit, {"cursor": cursor, **filters})

    def studies(self, *, limit: int | None = None, cursor: str | None = None) -> Listing[Study]:
        return list_of(Study, self._transport, limit, {"cursor": cursor})

    def _get(self, kind: type[Item], resource_id: str) -> Item:
        return self._transport.fetch(kind, "GET", path_of(kind, resource_id))

    def _create(self, kind: type[Item], document: Spec, idempotency_key: str | None) -> Item:
        body = json_body(document, idempotency_key or uuid4().hex)
        return self._transport.fetch(kind, "POST", kind.route, **body)
