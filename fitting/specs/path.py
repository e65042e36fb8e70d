"""The `path` of a problem whose lambda is "auto"."""

from typing import Literal

from pydantic import Field, field_validator

from fitting.features.choices import MOST_FOLDS
from fitting.schema import RequestModel


class PathSpec(RequestModel):
    count: int = Field(default=50, ge=2, le=1000)
    """How many values of lambda to try."""
    folds: int = Field(default=5, ge=0, le=MOST_FOLDS)
    """Cross-validate on this many folds. 0 gives the path alone."""
    choose: Literal["best", "one_se"] = "best"
    """The lambda with the best score, or the largest within one standard error of that."""
    min_ratio: float | None = Field(default=None, ge=1e-100, lt=1)
    """The smallest lambda over the largest. By default it suits the penalty and the data."""

    @field_validator("folds")
    @classmethod
    def _leaves_rows_to_train_on(cls, folds: int) -> int:
        if folds == 1:
            raise ValueError("should be 2 or more, or 0 for the path alone")
        return folds
