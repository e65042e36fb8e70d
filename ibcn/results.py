"""What a job hands back. Fields that a newer service adds are kept as plain attributes."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, PlainSerializer, PlainValidator


def _json_values(array: NDArray[Any]) -> Any:
    return np.where(np.isfinite(array), array, np.array(None)).tolist()


def _floats(values: Any) -> Any:
    """Null becomes NaN, and a single number stays one."""
    array = np.array(values, dtype=float)
    return array if array.ndim else float(array)


def _labels(values: list[Any]) -> NDArray[Any]:
    return _floats(values) if None in values else np.array(values)


def _json_labels(array: NDArray[Any]) -> Any:
    return _json_values(array) if array.dtype.kind == "f" else array.tolist()


_AS_FLOATS = PlainValidator(_floats)
_TO_JSON = PlainSerializer(_json_values, when_used="json")
Floats = Annotated[NDArray[np.float64], _AS_FLOATS, _TO_JSON]
FloatOrFloats = Annotated[float | NDArray[np.float64], _AS_FLOATS, _TO_JSON]
Values = Annotated[
    NDArray[Any], PlainValidator(_labels), PlainSerializer(_json_labels, when_used="json")
]
Metrics = dict[str, float | None]


class Record(BaseModel):
    model_config = ConfigDict(extra="allow", defer_build=True)


class Progress(Record):
    """One iteration. A value that the method or selection rule does not compute is None."""

    iteration: int
    objective: float | None
    gradient_norm: float | None
    sigma: float | None
    rho: float | None
    accepted: bool | None
    block_size: int | None
    seconds: float


@dataclass(frozen=True, eq=False)
class History:
    """The fields of `Progress` as arrays of floats, with NaN for None."""

    iteration: Floats
    objective: Floats
    gradient_norm: Floats
    sigma: Floats
    rho: Floats
    accepted: Floats
    block_size: Floats
    seconds: Floats


class Outcome(Record):
    """How a solve ended. Figures are those of the problem as solved, after any scaling."""

    termination: str
    message: str
    objective: float | None
    gradient_norm: float | None
    iterations: int
    solve_seconds: float
    validation: Metrics | None = None

    @property
    def converged(self) -> bool:
        return self.termination == "converged"


class Point(Record):
    coefficients: Floats
    """In the data's own units; a row a class for multinomial; for formulas, all variables."""
    intercept: FloatOrFloats | None = None
    feature_names: list[str] = Field(repr=False)
    variables: dict[str, FloatOrFloats] | None = None


class Incumbent(Point):
    """The best point so far."""

    objective: float | None
    gradient_norm: float | None
    iteration: int


class Result(Point, Outcome):
    job_id: str = Field(default="", exclude=True)
    classes: list[Any] | None = None
    """The original labels. With two classes, the negative one comes first."""
    support: Values | None = None
    """Positions of the features whose coefficient, as solved, exceeds `support_threshold`."""
    support_threshold: float | None = None
    standard_errors: dict[str, float | None] | None = None
    residual_sum_of_squares: float | None = None
    rows_dropped: int = 0
    values_imputed: int = 0
    warnings: list[str] = Field(default_factory=list)


class Prediction(Record):
    predictions: Values
    """One for each row: a number, or for a classifier one of `classes`."""
    probabilities: Floats | None = None
    """A row for each prediction and a column for each of `classes`."""
    classes: list[Any] | None = None
    metrics: Metrics | None = None
    """Present when the data has labels."""
    warnings: list[str] = Field(default_factory=list)


class Fit(Record):
    """A fitted curve beside its data."""

    columns: dict[str, Floats]
    target: str
    observed: Floats
    fitted: Floats
    residuals: Floats
