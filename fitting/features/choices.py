"""What a job says about how to use its dataset."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from fitting.schema import RequestModel

TargetKind = Literal["binary", "multiclass", "real", "count"]
Missing = Literal["error", "drop", "impute"]
Scale = Literal["none", "minmax", "standard", "maxabs"]
GivenLabel = str | bool | int | float

MOST_FOLDS = 1000


class FeatureChoices(RequestModel):
    target: str | int | None = None
    """The column to predict, by name or zero-based position. Not needed when the data has
    labels, or exactly one column called y, label, target or class."""
    positive_label: GivenLabel | Annotated[list[GivenLabel], Field(min_length=1)] | None = None
    """For `logistic`: the label, or list of labels, to tell from all others. By default the
    larger of two numbers, or the later of two words in the alphabet."""
    features: Annotated[list[str | int], Field(min_length=1)] | None = None
    """The columns to predict from, by name or position. By default all but the target, the
    weights, and columns that are empty or look like ids."""
    weights: str | int | list[Annotated[float, Field(ge=0)]] | None = None
    """A weight for each row: a column by name or position, or a list of numbers. A weight of k
    counts as k rows, and a weight of 0 as none."""
    missing: Missing = "error"
    """What to do about empty cells: refuse the job, drop their rows, or impute the column's
    mean (for text, its commonest value). A row without a target is never imputed, but dropped."""
    scale: Scale = "none"
    """How to scale number columns: `minmax` to [-1, 1], `standard` to mean 0 and variance 1,
    `maxabs` to a largest magnitude of 1. Coefficients come back in the data's own units."""


class Fold(RequestModel):
    """One part of a cross-validation: the job trains on all the other parts."""

    index: int = Field(ge=0)
    """The part that is held out, from 0."""
    count: int = Field(ge=2, le=MOST_FOLDS)
    """How many parts the rows are split into."""
    seed: int = Field(0, ge=0, lt=2**63)
    """The same seed gives the same split."""

    @model_validator(mode="after")
    def _check_index(self) -> Self:
        if self.index >= self.count:
            raise ValueError(f"index must be less than count, {self.count}")
        return self
