"""What a fit hands back."""

from typing import Annotated, Any, Literal

from pydantic import AliasChoices, ConfigDict, Field

from fitting.schema import ResponseModel
from solver import Termination

PathMetric = Literal["mse", "log_loss", "poisson_deviance", "huber_loss"]

# `lambda` is a keyword in Python.
_BY_ALIAS = ConfigDict(serialize_by_alias=True, validate_by_name=True)


class Path(ResponseModel):
    """The fits that `lambda: "auto"` chooses from. Lists go from the largest lambda down."""

    model_config = _BY_ALIAS

    strengths: Annotated[list[float], Field(alias="lambda")]
    nonzeros: list[int]
    """How many features have a coefficient other than zero in the fit on all rows."""
    score: list[float | None]
    """The mean over the folds of `metric` on their held-out rows. Null with no folds."""
    score_error: list[float | None]
    """The standard error of that mean."""
    converged: list[bool]
    """Whether the fit on all rows and those of all folds did."""
    metric: PathMetric | None
    higher_is_better: bool = False
    best: float | None
    """The lambda with the best score."""
    one_se: float | None
    """The largest lambda whose score is within one standard error of the best."""
    feature_names: list[str]
    """The few features with the largest effects."""
    coefficients: list[list[float]]
    """For each of those, its coefficient at each lambda, in the data's own units."""


class PathProgress(ResponseModel):
    stage: Literal["path", "refit"]
    done: int
    """How many values of lambda have been fitted and scored."""
    total: int


class Outcome(ResponseModel):
    """How a solve ended. Figures are those of the problem as solved, after any scaling."""

    model_config = _BY_ALIAS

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
    strength: Annotated[float | None, Field(alias="lambda")] = None
    """The value that `lambda: "auto"` chose. Null for other jobs."""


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
    path: Path | None = None
    standard_errors: dict[str, float | None] | None = None
    residual_sum_of_squares: float | None = None
    rows_dropped: int = 0
    values_imputed: int = 0
    warnings: list[str] = Field(default_factory=list)
