"""What the views of jobs, datasets and studies share: pages, waits and times."""

from datetime import UTC, datetime
from typing import Annotated, Generic, TypeVar

from fastapi import Query
from pydantic import BaseModel, ConfigDict, Field

from fitting.schema import ResponseModel
from jobs.records.connection import PageRequest

Item = TypeVar("Item")
Wait = Annotated[
    float, Query(ge=0, le=3600, description="Hold the answer until the end, for this many seconds.")
]


class Page(ResponseModel, Generic[Item]):
    items: list[Item]
    """The newest first."""
    next_cursor: str | None
    """Pass it as `cursor` to go on. Null after the last page; a search may give an empty page."""


class PageQuery(BaseModel):
    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)

    limit: int = Field(default=50, ge=1, le=1000)
    cursor: str | None = Field(default=None, pattern=r"^[0-9]{1,15}$")

    def request(self) -> PageRequest:
        return PageRequest(self.limit, self.cursor)


def moment(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)
