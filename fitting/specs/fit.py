"""The spec of one fit: all that decides its numbers."""

import dataclasses
from typing import Self

from pydantic import Field, model_validator

from fitting.schema import RequestModel
from fitting.specs.dataset import DatasetSpec
from fitting.specs.problems import LinearSpec, ProblemSpec
from fitting.specs.solving import SolverSpec, StopSpec
from solver import Options, Stop


class StartSpec(RequestModel):
    x: list[float] | None = None
    """Coefficients in the data's own units, then the intercept if wanted, class after class."""
    job: str | None = Field(default=None, max_length=100)
    """A job whose result is the start. Features and variables are matched by name."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.x is None) == (self.job is None):
            raise ValueError("give exactly one of x and job")
        return self


class FitSpec(RequestModel):
    problem: ProblemSpec
    dataset: DatasetSpec | None = None
    """Needed by every problem but `expression`."""
    solver: SolverSpec = Field(default_factory=SolverSpec)
    stop: StopSpec = Field(default_factory=StopSpec)
    seed: int = Field(default=0, ge=0, lt=2**63)
    """The same seed gives the same run."""
    start: StartSpec | None = None
    """Where to start. The default is zero, or a formula's own start values."""

    def options(self) -> Options:
        return Options(**dict(self.solver))

    def stop_rule(self) -> Stop:
        return Stop(**dict(self.stop))

    def resolved(self, iterations: int = 0) -> Self:
        """With the preset's values written out, and an unset limit raised to `iterations`."""
        solver = SolverSpec.model_validate(dataclasses.asdict(self.options().resolved()))
        stop = self.stop
        if "max_iterations" not in stop.model_fields_set:
            limit = max(self.stop_rule().max_iterations, iterations)
            stop = stop.model_copy(update={"max_iterations": limit})
        problem = self.problem.resolved() if isinstance(self.problem, LinearSpec) else self.problem
        return self.model_copy(update={"problem": problem, "solver": solver, "stop": stop})
