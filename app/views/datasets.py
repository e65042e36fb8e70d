"""A dataset as the API shows it."""

from datetime import datetime

from app.views.common import moment
from fitting.schema import ResponseModel
from fitting.tables import TableSummary
from jobs.records.hashes import DatasetRecord


class _Upload(ResponseModel):
    id: str
    """The same content always gets the same id."""
    filename: str | None


class Dataset(TableSummary, _Upload):
    size_bytes: int
    created_at: datetime


def dataset_view(record: DatasetRecord) -> Dataset:
    return Dataset(
        **record.summary,
        id=record.id,
        filename=record.filename,
        size_bytes=record.size_bytes,
        created_at=moment(record.created_at),
    )
