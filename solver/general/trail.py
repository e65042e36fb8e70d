"""What a point of a general function remembers of the way there."""

from typing import Any, NamedTuple

import numpy as np

from solver.arrays import Array
from solver.problem import Saved


class Trail(NamedTuple):
    """None stands for what the run has had no use for."""

    start: Array
    first_value: float
    reach: Array
    """How far each variable has been from its start."""
    alike: bool = False
    """Whether all variables have one scale."""
    unit: float | None = None
    curvatures: Array | None = None
    last_step: Array | None = None
    last_gradient: Array | None = None

    def saved(self) -> Saved:
        return {name: np.array(part) for name, part in self._asdict().items() if part is not None}

    @classmethod
    def restored(cls, saved: Saved) -> "Trail | None":
        """None for a snapshot that holds no trail."""
        parts: dict[str, Any] = {name: saved[name][()] for name in cls._fields if name in saved}
        return cls(**parts) if parts else None
