"""The state of a run between two iterations, and its stored form."""

from typing import NamedTuple

import numpy as np

from solver.arrays import Array
from solver.problem import Point, Saved

SNAPSHOT_VERSION = 1
_POINT_PREFIX = "point_"


class Progress(NamedTuple):
    """The objective and gradient norm when either last improved, and the idle iterations since."""

    objective: float
    gradient_norm: float
    idle: float = 0


class State(NamedTuple):
    point: Point
    iteration: int
    sigma: float
    objective: float
    """The least value so far. The point's own may be above it by round-off."""
    gradient_norm: float
    """The latest that was computed. Cyclic and random selection do so once a sweep."""
    visited: int
    """How many variables have been selected, which places the run in its sweep."""
    successes_in_a_row: float
    """Successful iterations since the last unsuccessful one; infinite before the first."""
    first: Progress
    progress: Progress


_NUMBERS = {name: name for name in State._fields[1:-2]} | {"successes_in_a_row": "streak"}
"""The name under which a snapshot holds each of the state's plain numbers."""


def pack(state: State) -> dict[str, Array]:
    entries = {
        "version": SNAPSHOT_VERSION,
        "x": state.point.x,
        "first": state.first,
        "progress": state.progress,
        **{stored: getattr(state, name) for name, stored in _NUMBERS.items()},
        **{_POINT_PREFIX + name: value for name, value in state.point.saved().items()},
    }
    return {name: np.array(value) for name, value in entries.items()}


def saved_point(snapshot: Saved) -> tuple[Array, Saved]:
    """The x of a snapshot, and what its point had saved."""
    if (version := int(snapshot["version"])) != SNAPSHOT_VERSION:
        raise ValueError(
            f"The snapshot has format {version}; this solver reads {SNAPSHOT_VERSION}."
        )
    names = [name for name in snapshot if name.startswith(_POINT_PREFIX)]
    return snapshot["x"], {name.removeprefix(_POINT_PREFIX): snapshot[name] for name in names}


def unpack(snapshot: Saved, point: Point) -> State:
    numbers = {name: snapshot[stored].item() for name, stored in _NUMBERS.items()}
    first, progress = (Progress(*snapshot[name].tolist()) for name in ("first", "progress"))
    return State(point, first=first, progress=progress, **numbers)
