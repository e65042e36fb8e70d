"""What a fit hands back."""

from typing import Any, Literal

from pydantic import AliasChoices, Field

from fitting.schema import ResponseModel
from solver import Termination


class Outcome(ResponseModel):
    """How a solve ended. Figures are those of the problem as solved, after any scaling."""

    termination: Termination
    message: str
    """Why it stopped, and what to do about it."""
    objective: float | None
    gradient_norm: float | None
    iterations: int
    solve_seconds: float
    validation: dict[str, float | None] | None = None
    """Metrics on the rows that `dataset.fold` held out."""
    validation_weight: float | None = None
    """What those rows weigh together, if folds may differ in that. Null if they count alike."""


class _Point(ResponseModel):
    coefficients: list[float] | list[list[float]]
    """In the data's own units; a row a class for multinomial; for formulas, all variables."""
    intercept: float | list[float] | None = None
    feature_names: list[str]
    variables: dict[str, float | list[float]] | None = None


class Incumbent(_Point):
    objective: float | None
    gradient_norm: float | None
    iteration: int = Field(validation_alias=AliasChoices("iteration", "iterations"))


class Result(_Point, Outcome):
    classes: list[Any] | None = None
    """The original labels. With two classes, the negative one comes first."""
    support: list[int] | None = None
    """Positions of the features whose coefficient, as solved, exceeds `support_threshold`."""
    support_threshold: float | None = None
    active_bounds: dict[str, Literal["low", "high", "fixed"]] | None = None
    """The variables that lie on a bound, by name. Null for a problem with no bounds."""
    standard_errors: dict[str, float | None] | None = None
    residual_sum_of_squares: float | None = None
    rows_dropped: int = 0
    values_imputed: int = 0
    warnings: list[str] = Field(default_factory=list)
