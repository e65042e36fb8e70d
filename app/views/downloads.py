"""A result in other forms than it is stored in, and files as answers."""

import asyncio
import io
import os
from collections.abc import AsyncIterator, Iterator
from typing import BinaryIO

import numpy as np
from fastapi.responses import Response, StreamingResponse
from starlette.concurrency import run_in_threadpool

from fitting.models import csv_text
from fitting.results import Incumbent, Result
from jobs.records.hashes import JobRecord

_INTERCEPT = "(intercept)"
_CHUNK_BYTES = 2**18


class CsvResponse(StreamingResponse):
    media_type = "text/csv"


class BinaryResponse(Response):
    media_type = "application/octet-stream"


def attachment(job: JobRecord, name: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{job.id}-{name}"'}


def streamed(file: BinaryIO, media_type: str, headers: dict[str, str]) -> StreamingResponse:
    """Takes over the open file. Its length is stated, so a client notices a broken answer."""

    async def chunks() -> AsyncIterator[bytes]:
        try:
            while chunk := await run_in_threadpool(file.read, _CHUNK_BYTES):
                yield chunk
        finally:
            # Closing a removed file frees its blocks, which would hold up the event loop.
            asyncio.get_running_loop().run_in_executor(None, file.close)

    length = {"Content-Length": str(os.fstat(file.fileno()).st_size)}
    return StreamingResponse(chunks(), headers=headers | length, media_type=media_type)


def incumbent_json(result_json: bytes) -> bytes:
    return Incumbent.model_validate_json(result_json).model_dump_json().encode()


def solution_csv(result_json: bytes) -> bytes:
    return b"".join(map(str.encode, _solution_lines(Result.model_validate_json(result_json))))


def _solution_lines(result: Result) -> Iterator[str]:
    """A row for each feature and, for multinomial, a column for each class."""
    if result.variables is not None:
        header, columns = ["variable", "value"], [result.coefficients]
        if result.standard_errors:
            header.append("standard_error")
            columns.append(list(result.standard_errors.values()))  # type: ignore[arg-type]
        return csv_text(header, zip(result.feature_names, *columns, strict=True))
    coefficients = np.atleast_2d(result.coefficients)
    titles = result.classes if np.ndim(result.coefficients) == 2 else ["coefficient"]
    table = np.vstack([coefficients.T, np.atleast_1d(result.intercept or 0.0)])
    names = [*result.feature_names, _INTERCEPT]
    rows = ((name, *row.tolist()) for name, row in zip(names, table, strict=True))
    return csv_text(["feature", *map(str, titles or [])], rows)


def solution_npy(result_json: bytes) -> bytes:
    result = Result.model_validate_json(result_json)
    buffer = io.BytesIO()
    np.save(buffer, np.array(result.coefficients, dtype=float))
    return buffer.getvalue()
