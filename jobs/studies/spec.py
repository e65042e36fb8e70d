"""The spec of a study: one job spec, varied over a grid."""

import math
from itertools import accumulate
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from fitting.schema import RequestModel
from jobs.spec import JobSpec, Name

FieldName = Annotated[str, Field(min_length=1, max_length=200)]
Metric = Literal["log_loss", "accuracy", "auc", "rmse", "r2", "poisson_deviance"]


class StudySpec(RequestModel):
    name: Name | None = None
    spec: JobSpec
    """What the study's jobs have in common."""
    grid: dict[FieldName, Annotated[list[Any], Field(min_length=1)]] = Field(default_factory=dict)
    """Values to try, by dotted field name. Every combination is a setting."""
    repeats: int = Field(default=1, ge=1)
    """Run each setting with this many seeds, counting up from the spec's."""
    folds: int | None = Field(default=None, ge=2)
    """Cross-validate each setting on this many folds, then refit the best on all rows."""
    metric: Metric | None = None
    """What names the best setting. The default is log_loss, poisson_deviance or rmse."""

    @property
    def runs(self) -> int:
        return self.folds or self.repeats

    @property
    def job_count(self) -> int:
        return self.runs * math.prod(map(len, self.grid.values()))

    @field_validator("grid")
    @classmethod
    def _no_field_twice(cls, grid: dict[str, list[Any]]) -> dict[str, list[Any]]:
        for name in grid:
            for section in accumulate(name.split(".")[:-1], "{}.{}".format):
                if section in grid:
                    raise ValueError(f"{name} lies inside {section}; vary one or the other")
        return grid

    @model_validator(mode="after")
    def _repeats_or_folds(self) -> Self:
        if self.folds and self.repeats > 1:
            raise ValueError("give repeats or folds, not both")
        if self.metric and not self.folds:
            raise ValueError("metric needs folds")
        return self
