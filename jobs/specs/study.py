"""The spec of a study: one job spec, varied over a grid."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from jobs.schema import RequestModel
from jobs.specs.job import JobSpec, Name

Metric = Literal["log_loss", "accuracy", "auc", "rmse", "r2", "poisson_deviance"]


class StudySpec(RequestModel):
    name: Name | None = None
    spec: JobSpec
    """What the study's jobs have in common."""
    grid: dict[str, Annotated[list[Any], Field(min_length=1)]] = Field(default_factory=dict)
    """Values to try, by dotted field name. Every combination is a setting."""
    repeats: int = Field(default=1, ge=1)
    """Run each setting with this many seeds, counting up from the spec's."""
    folds: int | None = Field(default=None, ge=2)
    """Cross-validate each setting on this many folds, then refit the best on all rows."""
    metric: Metric | None = None
    """What names the best setting. The default is log_loss, poisson_deviance or rmse."""

    @model_validator(mode="after")
    def _repeats_or_folds(self) -> Self:
        if self.folds and self.repeats > 1:
            raise ValueError("give repeats or folds, not both")
        if self.metric and not self.folds:
            raise ValueError("metric needs folds")
        return self
