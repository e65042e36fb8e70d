"""The spec of one job."""

import dataclasses
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from jobs.schema import RequestModel
from jobs.specs.dataset import DatasetSpec
from jobs.specs.problems import ProblemSpec
from jobs.specs.solving import SolverSpec, StopSpec
from solver import Options, Stop

Name = Annotated[str, Field(max_length=200, description="Any text that helps you find it again.")]
Url = Annotated[str, Field(max_length=2000)]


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


class WebhookSpec(RequestModel):
    url: Url


class JobSpec(RequestModel):
    name: Name | None = None
    problem: ProblemSpec
    dataset: DatasetSpec | None = None
    """Needed by every problem but `expression`."""
    solver: SolverSpec = Field(default_factory=SolverSpec)
    stop: StopSpec = Field(default_factory=StopSpec)
    seed: int = Field(default=0, ge=0, lt=2**63)
    """The same seed gives the same run."""
    start: StartSpec | None = None
    """Where to start. The default is zero, or a formula's own start values."""
    priority: int = Field(default=0, ge=-1000, le=1000)
    """Higher leaves the queue sooner."""
    webhook: Url | WebhookSpec | None = None
    """A URL to call when the job ends. The operator must have listed its host."""

    @property
    def webhook_url(self) -> str | None:
        return self.webhook.url if isinstance(self.webhook, WebhookSpec) else self.webhook

    @property
    def start_job(self) -> str | None:
        return self.start.job if self.start else None

    @property
    def dataset_id(self) -> str | None:
        return self.dataset.id if self.dataset else None

    def options(self) -> Options:
        return Options(**dict(self.solver))

    def stop_rule(self) -> Stop:
        return Stop(**dict(self.stop))

    def resolved(self) -> Self:
        """This spec with the preset's values written out."""
        values = dataclasses.asdict(self.options().resolved())
        return self.model_copy(update={"solver": SolverSpec.model_validate(values)})

    def document(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_none=True)
