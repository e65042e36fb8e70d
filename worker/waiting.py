"""Waiting for storage, with an ear open for a cancel or a shutdown."""

import math
import time
from concurrent.futures import Future, wait
from typing import TypeVar

from worker.lease import Lease

_POLL_SECONDS = 0.05

Value = TypeVar("Value")


class Abandoned(Exception):
    """The attempt was told to stop while storage kept it waiting."""


def awaited(call: Future[Value], lease: Lease, grace_seconds: float = 0) -> Value:
    """Its result, unless that takes over `grace_seconds` once the attempt should stop."""
    give_up_at = math.inf
    while not wait([call], _POLL_SECONDS).done:
        if lease.should_stop():
            give_up_at = min(give_up_at, time.monotonic() + grace_seconds)
        if time.monotonic() >= give_up_at:
            raise Abandoned
    return call.result()
