"""A study on the service: one spec, varied over a grid."""

from typing import Any

from pydantic import Field

from ibcn.resources import Work
from ibcn.results import Floats, Metrics, Record


class StudyProgress(Record):
    total: int
    finished: int
    succeeded: int
    failed: int
    cancelled: int


class Row(Record):
    """Means over the jobs of one setting that have succeeded."""

    settings: dict[str, Any]
    jobs: list[str]
    succeeded: int
    converged: int
    objective: float | None
    gradient_norm: float | None
    iterations: float | None
    solve_seconds: float | None
    validation: Metrics | None
    score: float | None
    score_std: float | None


class Best(Record):
    settings: dict[str, Any]
    score: float
    job: str | None
    """The id of the refit on all rows."""


class Curve(Record):
    """The mean run of one setting, against the best objective that any run has found."""

    settings: dict[str, Any]
    runs: int
    best_objective: float | None
    x: Floats
    objective_error: Floats
    gradient_norm: Floats


class _Curves(Record):
    items: list[Curve]


class PathPoint(Record):
    settings: dict[str, Any]
    coefficients: Floats | None


class Paths(Record):
    feature_names: list[str]
    items: list[PathPoint]


class Study(Work):
    """In a listing, `jobs`, `summary` and `best` are empty until `refresh`."""

    route = "/v1/studies"

    spec: dict[str, Any] = Field(repr=False)
    grid: dict[str, list[Any]]
    repeats: int
    folds: int | None
    metric: str | None
    progress: StudyProgress
    jobs: list[str] = Field(default_factory=list, repr=False)
    summary: list[Row] = Field(default_factory=list, repr=False)
    best: Best | None = None

    def curves(self, axis: str | None = None, points: int | None = None) -> list[Curve]:
        """A mean curve for each setting, by `iteration` or by `seconds`."""
        query = {name: value for name, value in (("axis", axis), ("points", points)) if value}
        return self._transport.fetch(_Curves, "GET", f"{self._path}/curves", params=query).items

    def paths(self, features: int | None = None) -> Paths:
        """For each setting, the mean coefficients of the features that grow largest."""
        query = {} if features is None else {"features": features}
        return self._transport.fetch(Paths, "GET", f"{self._path}/paths", params=query)
