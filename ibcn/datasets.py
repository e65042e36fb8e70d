"""Uploading data, and what the service understood of it."""

import io
import re
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from pydantic import Field

from ibcn.files import data_files
from ibcn.resources import Resource
from ibcn.results import Record
from ibcn.transport import SLOW_ANSWER, Transport

OnProgress = Callable[[int, int], object]
"""Called with the bytes sent and the bytes in all."""


class Column(Record):
    """One column of a `Dataset`.

    Attributes
    ----------
    name : str
        Columns that came without names are x1, x2 and so on.
    position : int
        From 0.
    type : {"number", "text"}
    missing : int
        How many cells are empty.
    min, max : float or None
        Of a number column.
    distinct : int or None
        How many different values it holds. None for most number columns of a large or sparse
        table.
    values : list or None
        Those values, if there are at most 20.
    suggested_problem : str or None
        The problem type that suits it as a target, if its values tell.
    """

    name: str
    position: int
    type: str
    missing: int
    min: float | None = None
    max: float | None = None
    distinct: int | None = None
    values: list[Any] | None = None
    suggested_problem: str | None = None


class Dataset(Resource):
    """An upload, and what the service understood of it.

    Get one from `Client.upload`, `Client.dataset` or `Client.datasets`. Other fields of the
    service's answer, such as `delimiter`, are attributes too.

    Attributes
    ----------
    id : str
        The same content always gets the same id.
    created_at : datetime
    filename : str or None
    format : str
        Such as "csv", "xlsx", "json", "parquet", "dta" or "npz".
    size_bytes : int
        As the service stores it.
    rows, column_count : int
        The labels count as a column.
    columns : list of Column
        Every column, or for wide data the first 200, the default target and the last.
    sparse : bool
    default_target : str or None
        The target of a job that names none. None if a job must name one.
    preview : list of list
        The first rows, with a cell for each of `columns`.
    warnings : list of str
        What was guessed in reading it.

    Examples
    --------
    >>> from ibcn import Client
    >>> dataset = Client().upload({"city": ["Oslo", "Rome", "Rome"], "y": [410, None, 298]})
    >>> dataset.rows, dataset.default_target
    (3, 'y')
    >>> [(column.name, column.type, column.missing) for column in dataset.columns]
    [('city', 'text', 0), ('y', 'number', 1)]
    """

    route = "/v1/datasets"

    filename: str | None
    format: str
    size_bytes: int
    rows: int
    column_count: int
    columns: list[Column] = Field(repr=False)
    sparse: bool
    default_target: str | None
    preview: list[list[Any]] = Field(repr=False)
    warnings: list[str]


class _ReportingFile(io.FileIO):
    def __init__(self, path: Path, on_progress: OnProgress | None) -> None:
        super().__init__(path)
        self._on_progress = on_progress
        self._size = path.stat().st_size

    def read(self, size: int | None = -1, /) -> bytes:
        chunk = super().read(size)
        if self._on_progress:
            self._on_progress(self.tell(), self._size)
        return chunk


def is_dataset_id(data: object) -> bool:
    """Where either may be given, whether this is an id rather than data or a file's name."""
    looks_so = isinstance(data, str) and re.fullmatch(r"[0-9a-f]{16,64}", data)
    return bool(looks_so) and not Path(str(data)).exists()


def upload(
    transport: Transport,
    data: Any,
    labels: Any = None,
    on_progress: OnProgress | None = None,
    *,
    route: str = Dataset.route,
    **options: Any,
) -> Dataset:
    """A repeat is harmless, since the same content always gets the same id."""
    with ExitStack() as stack:
        paths = data_files(data, labels, Path(stack.enter_context(tempfile.TemporaryDirectory())))
        parts = {
            part: (
                path.name.encode(errors="replace").decode(),
                stack.enter_context(_ReportingFile(path, on_progress if part == "file" else None)),
            )
            for part, path in paths.items()
        }
        query = {name: value for name, value in options.items() if value is not None}
        return transport.fetch(
            Dataset, "POST", route, files=parts, params=query, timeout=SLOW_ANSWER
        )
