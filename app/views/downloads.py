"""A result's solution as a file."""

import io
from collections.abc import Iterator

import numpy as np
from fastapi.responses import Response, StreamingResponse

from fitting.models import csv_text
from fitting.results import Result
from jobs.records.hashes import JobRecord

_INTERCEPT = "(intercept)"


class CsvResponse(StreamingResponse):
    media_type = "text/csv"


class BinaryResponse(Response):
    media_type = "application/octet-stream"


def attachment(job: JobRecord, name: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{job.id}-{name}"'}


def solution_csv(result: Result) -> Iterator[str]:
    """A row for each feature and, for multinomial, a column for each class."""
    if result.variables is not None:
        header, columns = ["variable", "value"], [result.coefficients]
        if result.standard_errors:
            header.append("standard_error")
            columns.append(list(result.standard_errors.values()))  # type: ignore[arg-type]
        return csv_text(header, zip(result.feature_names, *columns, strict=True))
    coefficients = np.atleast_2d(result.coefficients)
    titles = result.classes if np.ndim(result.coefficients) == 2 else ["coefficient"]
    rows = [*zip(result.feature_names, *coefficients.tolist(), strict=True)]
    rows.append((_INTERCEPT, *np.atleast_1d(result.intercept or 0.0).tolist()))
    return csv_text(["feature", *map(str, titles or [])], rows)


def solution_npy(result: Result) -> bytes:
    buffer = io.BytesIO()
    np.save(buffer, np.array(result.coefficients, dtype=float))
    return buffer.getvalue()
