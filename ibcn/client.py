"""The way in: one `Client` for each service."""

import os
from collections.abc import Iterable, Mapping
from typing import Any, Self
from uuid import uuid4

from ibcn.datasets import Dataset, OnProgress, upload
from ibcn.jobs import Job
from ibcn.resources import Item, Listing, list_of, path_of
from ibcn.results import Record, Result
from ibcn.specs import Spec, grid_spec, job_spec, json_body
from ibcn.studies import Study
from ibcn.transport import Transport

DEFAULT_URL = "http://127.0.0.1:8000"


class Client:
    """A connection to one IBCN service.

    `solve` goes from data to a result in one call. `upload` and `submit` are its steps, and give
    a `Job` to follow, cancel or predict with. Any request may raise `Unreachable`, or an
    `ApiError` if the service refuses it. One client can serve many threads.

    Parameters
    ----------
    url : str, optional
        The service's address. The default is IBCN_URL, else http://127.0.0.1:8000.
    api_key : str, optional
        For a service that has keys. The default is IBCN_API_KEY.
    retry_seconds : float, default=120
        The longest outage to ride out. Until the service has answered once, the client gives up
        within a few seconds, since the URL is more likely wrong.

    Attributes
    ----------
    url : str
        The address in use, without any user name or password.

    Raises
    ------
    IBCNError
        If `url` or `api_key` is malformed. Nothing is sent until the first request.

    Examples
    --------
    >>> from ibcn import Client
    >>> with Client() as client:
    ...     dataset = client.upload([[1], [2], [5], [6]], ["no", "no", "yes", "yes"])
    ...     job = client.submit(problem="logistic", dataset=dataset)
    ...     job.predict([[0], [7]]).predictions.tolist()
    ['no', 'yes']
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
        """Free the connections, as the end of a `with` block does. Jobs on the service go on.

        After this, neither the client nor its datasets, jobs and studies can make a request.
        """
        self._transport.close()

    def upload(
        self,
        data: Any,
        labels: Any = None,
        *,
        on_progress: OnProgress | None = None,
        **options: Any,
    ) -> Dataset:
        """Store data on the service, where it stays until it is deleted.

        Parameters
        ----------
        data : path, open file, array-like, sparse matrix, data frame or dict of columns
            A file's format is told from its content. A pandas frame's index is left out.
        labels : path, open file or array-like, optional
            One for each row. Leave it out if `data` holds its target.
        on_progress : callable, optional
            Called with the bytes of `data` sent and its bytes in all.
        **options
            How to read a file that leaves doubt, such as `delimiter=";"` or `header=False`.
            These are the query parameters of POST /v1/datasets.

        Returns
        -------
        Dataset
            The same content always gets the same id. Read its `warnings` for what was guessed.

        Raises
        ------
        InvalidRequest
            If the data cannot be read or is too large.
        """
        return upload(self._transport, data, labels, on_progress, **options)

    def submit(
        self, spec: Spec | None = None, /, *, idempotency_key: str | None = None, **fields: Any
    ) -> Job:
        """Queue a job, and return without waiting for it.

        Parameters
        ----------
        spec : mapping, optional
            A whole job spec. A keyword replaces the field of its name.
        idempotency_key : str, optional
            For 24 hours, the same key and spec give the first job back, which makes a rerun of
            your whole program safe. The client's own retries are safe without one.
        **fields
            Fields of the spec. NumPy values may stand anywhere, and None leaves a field out.

            problem : str or mapping
                A type, or a mapping such as `{"type": "logistic", "lambda": 0.01}`. The types
                are logistic, multinomial, least_squares, huber, poisson, sparse_least_squares,
                expression and curve_fit. The next fields may stand in it, or beside it.
            penalty : {"l2", "l1", "elastic_net", "smoothed_lp"}, optional
                With `l1_ratio` for elastic_net, and `omega` and `p` for smoothed_lp.
            lambda_ : float or "auto", optional
                The penalty's weight. "auto" chooses it by cross-validation.
            path : mapping, optional
                For "auto": any of `count`, `folds`, `choose` ("best" or "one_se") and `min_ratio`.
            penalty_factors : mapping, optional
                Column or feature name -> a factor on its penalty. 0 frees it.
            bounds : mapping or (low, high), optional
                Name -> (low, high) in the data's units, with None or an infinity for an open
                end. The name "*", or a bare pair, is for every coefficient but the intercept.
            intercept, delta : optional
                Whether to fit a constant term, and the threshold of huber.
            dataset : Dataset, str or mapping
                A dataset, its id, or a mapping such as `{"id": dataset, "target": "price"}`.
                Every type but expression needs one.
            solver : mapping, optional
                Such as `{"preset": "paper", "block_size": 10}`.
            stop : mapping, optional
                Any of `gradient_norm`, `max_iterations` and `max_seconds`.
            start : Job, str, array-like or mapping, optional
                A job or its id, to start from its result, or coefficients in the data's units.
            name, seed, priority, webhook : optional
                As the service describes them at /docs.

        Returns
        -------
        Job

        Raises
        ------
        InvalidRequest
            If the spec is wrong or does not suit the dataset.
        """
        return self._create(Job, job_spec({**(spec or {}), **fields}), idempotency_key)

    def validate(self, spec: Spec | None = None, /, **fields: Any) -> dict[str, Any]:
        """Check a job spec, against its dataset too, and queue nothing.

        Parameters
        ----------
        spec, **fields
            As for `submit`.

        Returns
        -------
        dict
            The spec with every default written out.

        Raises
        ------
        InvalidRequest
            If the spec is wrong or does not suit the dataset.
        """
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
        """Upload data, submit a job on it and wait for the result.

        The dataset and the job stay on the service: `client.job(result.job_id)` is the job.

        Parameters
        ----------
        data : Dataset, or anything that `upload` takes
            For a file that needs upload options, call `upload` first.
        labels : path, open file or array-like, optional
            One for each row. Leave it out if `data` holds its target or is a Dataset.
        problem : str or mapping
            A type, or a mapping such as `{"type": "logistic", "lambda": 0.01}`. See `submit`.
        dataset : mapping, optional
            How to prepare the data: `target`, `positive_label`, `features`, `weights`,
            `missing` and `scale`.
        **fields
            Other keywords of `submit`, such as `penalty`, `lambda_`, `bounds` and `stop`.

        Returns
        -------
        Result
            Also when a limit ended the job, so check `converged`.

        Raises
        ------
        InvalidRequest
            If the data or the spec is refused.
        JobFailed
            If the job ends without a result.

        Examples
        --------
        >>> from ibcn import Client
        >>> flats = {"area": [50, 60, 80, 90], "price": [200, 230, 290, 320]}
        >>> result = Client().solve(
        ...     flats, problem={"type": "least_squares", "lambda": 0}, dataset={"target": "price"}
        ... )
        >>> result.feature_names, result.coefficients.round(2), round(result.intercept, 2)
        (['area'], array([3.]), 50.0)
        """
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
        """Queue the jobs of `spec` for every combination in `grid`, and return without waiting.

        Parameters
        ----------
        spec : mapping
            What the jobs have in common: a job spec, with the shorthands of `submit`.
        grid : mapping, optional
            Values to try, by dotted field name, such as `{"problem.lambda": [0.1, 1]}`. Each is
            a list, tuple, range or array. Every combination is a setting.
        idempotency_key : str, optional
            As for `submit`.
        **fields
            repeats : int, optional
                Run each setting with this many seeds, counting up from the spec's.
            folds : int, optional
                In place of `repeats`: cross-validate, and refit the best setting on all rows.
            metric : str, optional
                With `folds`, what names the best: log_loss (the default), accuracy or auc for
                a classifier, and otherwise rmse (the default) or r2. For poisson the default
                is poisson_deviance.
            name : str, optional
                Any text that helps you find it again.

        Returns
        -------
        Study

        Raises
        ------
        InvalidRequest
            If any setting is wrong, or there are too many jobs. Then none is queued.
        """
        study = {"spec": job_spec(spec), "grid": grid_spec(grid), **fields}
        given = {name: value for name, value in study.items() if value is not None}
        return self._create(Study, given, idempotency_key)

    def dataset(self, dataset_id: str) -> Dataset:
        """Fetch the `Dataset` with this id, or raise `NotFound`."""
        return self._get(Dataset, dataset_id)

    def job(self, job_id: str) -> Job:
        """Fetch the `Job` with this id, or raise `NotFound`."""
        return self._get(Job, job_id)

    def study(self, study_id: str) -> Study:
        """Fetch the `Study` with this id, or raise `NotFound`."""
        return self._get(Study, study_id)

    def datasets(self, *, limit: int | None = None, cursor: str | None = None) -> Listing[Dataset]:
        """List uploads, the newest first.

        Parameters
        ----------
        limit : int, optional
            At most so many. The default is all.
        cursor : str, optional
            The `next_cursor` of an earlier listing, to go on from there.

        Returns
        -------
        Listing of Dataset
            A list with a `next_cursor`.
        """
        return list_of(Dataset, self._transport, limit, {"cursor": cursor})

    def jobs(
        self, *, limit: int | None = None, cursor: str | None = None, **filters: str | None
    ) -> Listing[Job]:
        """List jobs, the newest first.

        Parameters
        ----------
        limit : int, optional
            At most so many. The default is all.
        cursor : str, optional
            The `next_cursor` of an earlier listing, to go on from there.
        **filters : str
            Any of `status`, `problem` (a type), `dataset` (an id), `study` (an id) and `name`
            (part of a name or id, in any letter case).

        Returns
        -------
        Listing of Job
            A list with a `next_cursor`.
        """
        return list_of(Job, self._transport, limit, {"cursor": cursor, **filters})

    def studies(self, *, limit: int | None = None, cursor: str | None = None) -> Listing[Study]:
        """List studies, the newest first.

        Parameters
        ----------
        limit : int, optional
            At most so many. The default is all.
        cursor : str, optional
            The `next_cursor` of an earlier listing, to go on from there.

        Returns
        -------
        Listing of Study
            A list with a `next_cursor`. A study's `jobs`, `summary` and `best` are empty until
            its `refresh`.
        """
        return list_of(Study, self._transport, limit, {"cursor": cursor})

    def _get(self, kind: type[Item], resource_id: str) -> Item:
        return self._transport.fetch(kind, "GET", path_of(kind, resource_id))

    def _create(self, kind: type[Item], document: Spec, idempotency_key: str | None) -> Item:
        body = json_body(document, idempotency_key or uuid4().hex)
        return self._transport.fetch(kind, "POST", kind.route, **body)
