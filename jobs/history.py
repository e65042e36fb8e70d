"""Progress records as rows of float64, with NaN for null: compact in Redis, seekable in storage."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fitting.schema import ResponseModel

History = NDArray[np.float64]


class Progress(ResponseModel):
    """One iteration. A value that the method or selection rule does not compute is null."""

    iteration: int
    objective: float | None
    gradient_norm: float | None
    sigma: float | None
    rho: float | None
    accepted: bool | None
    block_size: int | None
    seconds: float


FIELDS = tuple(Progress.model_fields)
RECORD_BYTES = 8 * len(FIELDS)
FILE_HEADER = b"IBCN history 1\n\0"
_TYPES = {"iteration": int, "accepted": bool, "block_size": int}
_FIELD_TYPES = [(name, _TYPES.get(name, float)) for name in FIELDS]


def from_values(values: Sequence[Any]) -> History:
    """From the fields of one record after another."""
    return np.array(values, dtype="<f8").reshape(-1, len(FIELDS))


def from_bytes(packed: bytes) -> History:
    return np.frombuffer(packed, dtype="<f8").reshape(-1, len(FIELDS))


def to_dicts(history: History) -> list[dict[str, Any]]:
    return [
        {
            name: convert(value) if math.isfinite(value) else None
            for (name, convert), value in zip(_FIELD_TYPES, row, strict=True)
        }
        for row in history.tolist()
    ]


def column(history: History, name: str) -> NDArray[np.float64]:
    return history[:, FIELDS.index(name)]


def thin(history: History, points: int) -> History:
    """At most `points` records, the first and the last among them.

    Records are evenly spaced, except that one with a gradient norm stands in for a nearby one
    without: cyclic and random selection compute it only now and then.
    """
    if len(history) <= points:
        return history
    picks = np.linspace(0, len(history) - 1, points).round().astype(int)
    measured = np.flatnonzero(np.isfinite(column(history, "gradient_norm")))
    if len(measured):
        following = measured[np.searchsorted(measured, picks[1:-1]).clip(max=len(measured) - 1)]
        nearby = (following >= picks[1:-1]) & (following < picks[2:])
        picks[1:-1] = np.where(nearby, following, picks[1:-1])
    return history[picks]


def thin_parts(parts: Iterable[History], total: int, points: int) -> History:
    """As `thin`, for a history of `total` records that comes in parts."""

    def share(part: History) -> int:
        # More than is its due, so that the last step can still space them evenly.
        return points if len(part) == total else 2 + 4 * points * len(part) // total

    kept = [thin(part, share(part)) for part in parts]
    return thin(np.concatenate([from_bytes(b""), *kept]), points)
