"""What datasets, jobs and studies share: an id on a service, listing, and waiting for the end."""

import math
import time
from collections.abc import Mapping
from datetime import datetime
from typing import Any, ClassVar, Generic, Self, TypeVar
from urllib.parse import quote

from pydantic import PrivateAttr

from ibcn.errors import NotFound, WaitTimeout
from ibcn.results import Record
from ibcn.transport import Transport

_PAGE_SIZE = 200
_LONGEST_HOLD = 20.0


class Resource(Record):
    """A snapshot of something on the service. Its methods bring it up to date in place."""

    route: ClassVar[str]
    _transport: Transport = PrivateAttr()

    id: str
    created_at: datetime

    def model_post_init(self, transport: Any, /) -> None:
        self._transport = transport

    def refresh(self) -> Self:
        return self._become(self._transport.fetch(type(self), "GET", self._path))

    def delete(self) -> None:
        self._transport.request("DELETE", self._path)

    @property
    def _path(self) -> str:
        return path_of(type(self), self.id)

    def _become(self, newer: Self) -> Self:
        for name, value in newer:
            setattr(self, name, value)
        return self


class Work(Resource):
    """A job or a study."""

    name: str | None
    status: str
    """`queued`, `running`, `succeeded`, `failed` or `cancelled`."""
    finished_at: datetime | None

    @property
    def has_ended(self) -> bool:
        return self.status not in ("queued", "running")

    def refresh(self, wait: float = 0) -> Self:
        """With `wait`, the service holds its answer until the end, for up to so many seconds."""
        return self._hold(wait, math.inf)

    def wait(self, timeout: float | None = None) -> Self:
        """Return once it has ended, in whatever way, or raise WaitTimeout."""
        deadline = math.inf if timeout is None else time.monotonic() + timeout
        while not self.has_ended:
            self._hold(max(0, deadline - time.monotonic()), deadline)
            if not self.has_ended and time.monotonic() >= deadline:
                raise WaitTimeout(f"{self.id} is still {self.status} after {timeout:g} s.")
        return self

    def cancel(self) -> Self:
        """Ask for a stop, which `wait` then sees. A running job keeps its best point."""
        return self._become(self._transport.fetch(type(self), "POST", f"{self._path}/cancel"))

    def _hold(self, seconds: float, deadline: float) -> Self:
        query = {"wait": f"{min(seconds, _LONGEST_HOLD):.3f}"}
        return self._become(
            self._transport.fetch(type(self), "GET", self._path, params=query, deadline=deadline)
        )


Item = TypeVar("Item", bound=Resource)


class Listing(list[Item]):
    """The newest first. Pass `next_cursor` as `cursor` to go on; it is None after the last."""

    next_cursor: str | None = None


class _Page(Record, Generic[Item]):
    items: list[Item]
    next_cursor: str | None


def path_of(kind: type[Resource], resource_id: str) -> str:
    if not resource_id.strip("."):  # As part of a path, it would lead to another route.
        raise NotFound({"status": 404, "detail": f"{resource_id!r} is not an id."})
    return f"{kind.route}/{quote(resource_id, safe='', errors='replace')}"


def list_of(
    kind: type[Item], transport: Transport, limit: int | None, query: Mapping[str, Any]
) -> Listing[Item]:
    found: Listing[Item] = Listing()
    query = {name: value for name, value in query.items() if value is not None}
    page_of_kind = _Page[kind]  # type: ignore[valid-type]
    while limit is None or len(found) < limit:
        query["limit"] = _PAGE_SIZE if limit is None else min(limit - len(found), _PAGE_SIZE)
        page = transport.fetch(page_of_kind, "GET", kind.route, params=query)
        found += page.items
        query["cursor"] = found.next_cursor = page.next_cursor
        if page.next_cursor is None:
            break
    return found
