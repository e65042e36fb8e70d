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
        """Fetch the present state into this object, and return it."""
        return self._become(self._transport.fetch(type(self), "GET", self._path))

    def delete(self) -> None:
        """Delete it from the service.

        A job goes with its result and history, and a study with its jobs. Deleting a dataset
        leaves the results and models that came from it.

        Raises
        ------
        Conflict
            If it has not ended, another job or study still needs it, or it is a study's job.
        """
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
        """Whether it had succeeded, failed or been cancelled when it was last fetched."""
        return self.status not in ("queued", "running")

    def refresh(self, wait: float = 0) -> Self:
        """Fetch the present state into this object, and return it.

        Parameters
        ----------
        wait : float, default=0
            First wait for the end, for up to so many seconds and at most 20. The method `wait`
            has no such limit.
        """
        return self._hold(wait, math.inf)

    def wait(self, timeout: float | None = None) -> Self:
        """Wait until it has ended, in whatever way, and return this object.

        Parameters
        ----------
        timeout : float, optional
            The longest wait, in seconds. The default is no limit.

        Raises
        ------
        WaitTimeout
            If `timeout` passes first. The job or study goes on.
        """
        deadline = math.inf if timeout is None else time.monotonic() + timeout
        while not self.has_ended:
            self._hold(max(0, deadline - time.monotonic()), deadline)
            if not self.has_ended and time.monotonic() >= deadline:
                raise WaitTimeout(f"{self.id} is still {self.status} after {timeout:g} s.")
        return self

    def cancel(self) -> Self:
        """Ask for a stop, and return this object at once. `wait` then sees the end.

        A running job keeps its best point as its result, and one that has ended is left as it is.
        A study cancels each of its jobs.
        """
        return self._become(self._transport.fetch(type(self), "POST", f"{self._path}/cancel"))

    def _hold(self, seconds: float, deadline: float) -> Self:
        query = {"wait": f"{min(seconds, _LONGEST_HOLD):.3f}"}
        return self._become(
            self._transport.fetch(type(self), "GET", self._path, params=query, deadline=deadline)
        )


Item = TypeVar("Item", bound=Resource)


class Listing(list[Item]):
    """A list of datasets, jobs or studies, the newest first.

    Attributes
    ----------
    next_cursor : str or None
        Pass it as `cursor` to go on. None after the last.
    """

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
