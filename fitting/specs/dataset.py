"""The `dataset` of a job spec and of a prediction request."""

from typing import Self

from pydantic import Field, model_validator

from fitting.features import FeatureChoices, Fold
from fitting.schema import RequestModel
from fitting.tables import Generate, InlineData, Table


class DatasetSource(RequestModel):
    id: str | None = Field(default=None, max_length=100)
    """An uploaded dataset."""
    inline: InlineData | None = None
    """Data given in the request."""
    generate: Generate | None = None
    """Data made by the worker."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if [self.id, self.inline, self.generate].count(None) != 2:
            raise ValueError("give exactly one of id, inline and generate")
        return self

    def own_table(self) -> Table | None:
        """The data that the request itself holds or describes. None for an `id`."""
        made = self.inline or self.generate
        return made.to_table() if made else None


class DatasetSpec(FeatureChoices, DatasetSource):
    fold: Fold | None = None
    """Train without this fold's rows, and report the metrics on them as `validation`."""
