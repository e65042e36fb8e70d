from dataclasses import dataclass
from typing import Any, Protocol

from pydantic import BaseModel

import solver
from fitting.results import Result
from fitting.tables import Floats


@dataclass(frozen=True)
class Assessment:
    """What can be said of a job before it is queued."""

    size: int
    """The number of variables."""
    memory_bytes: int = 0
    quadratic: bool = False
    iterations: int = 0
    """An iteration limit that suits the problem, where the default one may be too low."""


class Formulation(Protocol):
    """A spec and its data as a problem for the solver, and the way back to a result."""

    @property
    def problem(self) -> solver.Problem: ...

    def start(self, given: list[float] | None, earlier_model: bytes | None) -> Floats | None:
        """The first point: from `start.x`, from another job's model, or the default."""

    def report(self, outcome: solver.Outcome) -> tuple[Result, BaseModel]:
        """The result, and the model to export."""

    def explain(self, error: solver.NumericalError) -> str: ...


def outcome_fields(outcome: solver.Outcome) -> dict[str, Any]:
    return {
        "termination": outcome.termination,
        "message": outcome.message,
        "objective": outcome.objective,
        "gradient_norm": outcome.gradient_norm,
        "iterations": outcome.iterations,
        "solve_seconds": outcome.seconds,
    }
