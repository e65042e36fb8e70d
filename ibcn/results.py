"""What a job hands back. Fields that a newer service adds are kept as plain attributes."""

from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, PlainSerializer, PlainValidator, model_validator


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
_TO_LIST = PlainSerializer(lambda array: array.tolist(), when_used="json")
Integers = Annotated[NDArray[np.intp], PlainValidator(lambda v: np.array(v, np.intp)), _TO_LIST]
Booleans = Annotated[NDArray[np.bool_], PlainValidator(lambda v: np.array(v, bool)), _TO_LIST]
Metrics = dict[str, float | None]


class Record(BaseModel):
    model_config = ConfigDict(extra="allow", defer_build=True, serialize_by_alias=True)


class Progress(Record):
    """One iteration of a job, from `Job.progress` or `Job.latest`.

    A value that is not finite, or that the method or selection rule does not compute, is None.
    With `lambda_="auto"` each value on the path is one record, and the refit's iterations follow.

    Attributes
    ----------
    iteration : int
        0 is the start.
    objective : float or None
        After the iteration.
    gradient_norm : float or None
        Euclidean; with l1 or bounds, of the smallest subgradient. Cyclic and random selection
        compute it once a sweep.
    sigma : float or None
        The weight of the cubic term.
    rho : float or None
        The step's actual decrease over the predicted one.
    accepted : bool or None
        Whether the step was taken.
    block_size : int or None
        How many variables the step could move.
    seconds : float
        The solve's time so far.
    """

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
    """A job's iterations, from `Job.history`.

    Attributes
    ----------
    iteration, objective, gradient_norm, sigma, rho, accepted, block_size, seconds : ndarray
        The fields of `Progress` as floats, with NaN for None.
    """

    iteration: Floats
    objective: Floats
    gradient_norm: Floats
    sigma: Floats
    rho: Floats
    accepted: Floats
    block_size: Floats
    seconds: Floats


class LambdaPath(Record):
    """The fits along falling values of lambda, from `Result.path` or `Job.follow_path`.

    Attributes
    ----------
    lambda_ : ndarray of shape (n_values,)
        The largest first.
    nonzeros : ndarray of shape (n_values,)
        How many features the fit on all rows keeps.
    score, score_error : ndarray of shape (n_values,)
        The mean of `metric` over the held-out folds, and its standard error. NaN with no folds.
    converged : ndarray of shape (n_values,)
        Whether every solve at that value converged.
    metric : str or None
        Such as "mse" or "log_loss". None with no folds.
    higher_is_better : bool
    best, one_se : float or None
        The lambda with the best score, and the largest within one standard error of that.
    feature_names : list of str
        The features with the largest coefficients, at most 20.
    coefficients : ndarray of shape (len(feature_names), n_values)
        Theirs, in the data's own units.
    """

    lambda_: Floats = Field(alias="lambda")
    nonzeros: Integers
    score: Floats
    score_error: Floats
    converged: Booleans = Field(repr=False)
    metric: str | None
    higher_is_better: bool
    best: float | None
    one_se: float | None
    feature_names: list[str] = Field(repr=False)
    coefficients: Floats = Field(repr=False)

    @model_validator(mode="after")
    def _keep_two_axes(self) -> Self:
        self.coefficients = self.coefficients.reshape(len(self.feature_names), len(self.lambda_))
        return self


class PathProgress(Record):
    """How far a job with `lambda_="auto"` has come, in `Job.path_progress`.

    Attributes
    ----------
    stage : {"path", "refit"}
    done, total : int
        Values of lambda fitted, and planned.
    """

    stage: str
    done: int
    total: int


class Outcome(Record):
    """How a solve ended: the head of its `Result`, kept in `Job.outcome`.

    Attributes
    ----------
    termination, message, objective, gradient_norm, iterations, solve_seconds, validation, lambda_
        As in `Result`.
    """

    termination: str
    message: str
    objective: float | None
    gradient_norm: float | None
    iterations: int
    solve_seconds: float
    validation: Metrics | None = None
    lambda_: float | None = Field(default=None, alias="lambda")

    @property
    def converged(self) -> bool:
        """Whether the solver reached the answer, that is, `termination` is "converged"."""
        return self.termination == "converged"


class Point(Record):
    coefficients: Floats
    """In the data's own units; a row a class for multinomial; for formulas, all variables."""
    intercept: FloatOrFloats | None = None
    feature_names: list[str] = Field(repr=False)
    variables: dict[str, FloatOrFloats] | None = None


class Incumbent(Point):
    """The best point so far, from `Job.incumbent`.

    Attributes
    ----------
    coefficients, intercept, feature_names, variables, objective, gradient_norm
        As in `Result`.
    iteration : int
        The iteration at which it was saved.
    """

    objective: float | None
    gradient_norm: float | None
    iteration: int


class Result(Point, Outcome):
    """The point at which a job ended, from `Client.solve` or `Job.result`.

    `model_dump(mode="json")` gives the service's JSON back.

    Attributes
    ----------
    coefficients : ndarray of shape (n_features,) or (n_classes, n_features)
        In the data's own units. A row a class for multinomial; for a formula, all its variables.
    intercept : float, ndarray of shape (n_classes,) or None
        None for a formula.
    feature_names : list of str
        A text column has a feature for each value, named like "city=Oslo".
    termination : str
        "converged", "max_iterations", "time_limit", "stalled", "unbounded" or "cancelled".
    message : str
        Why it stopped, and what to do about it.
    objective, gradient_norm : float or None
        Of the problem as solved, after any scaling. With l1 or bounds, the norm is that of the
        smallest subgradient.
    lambda_ : float or None
        The value that `lambda_="auto"` chose. None if you gave a number.
    path : LambdaPath or None
        The values that it tried, and their scores.
    active_bounds : dict or None
        The names that lie on a bound, each with "low", "high" or "fixed". None with no bounds.
    iterations : int
    solve_seconds : float
        Like `iterations`, over all attempts and without work that was lost.
    classes : list or None
        A classifier's original labels. Of two, the negative one comes first.
    support : ndarray or None
        Positions of the features whose coefficient, as solved, is larger in magnitude than
        `support_threshold`: with l1 or elastic_net, the non-zeros. None for a formula.
    support_threshold : float or None
    variables : dict or None
        For a formula: each variable or parameter by name, as a float or an array.
    standard_errors : dict or None
        For curve_fit: by parameter, with None where the data does not determine one.
    residual_sum_of_squares : float or None
        For curve_fit.
    validation : dict or None
        For a fold of a cross-validation: the metrics on the rows held out.
    rows_dropped, values_imputed : int
        What became of missing values.
    warnings : list of str
        From reading, preparing and solving.
    job_id : str
        For `Client.job`.

    Examples
    --------
    >>> from ibcn import Client
    >>> exams = {"hours": [1, 2, 3, 4, 5], "y": ["fail", "fail", "pass", "fail", "pass"]}
    >>> result = Client().solve(exams, problem="logistic")
    >>> result.converged, result.classes
    (True, ['fail', 'pass'])
    >>> result.feature_names, result.coefficients.round(1)
    (['hours'], array([1.1]))
    """

    job_id: str = Field(default="", exclude=True)
    classes: list[Any] | None = None
    support: Integers | None = None
    support_threshold: float | None = None
    active_bounds: dict[str, str] | None = None
    path: LambdaPath | None = Field(default=None, repr=False)
    standard_errors: dict[str, float | None] | None = None
    residual_sum_of_squares: float | None = None
    rows_dropped: int = 0
    values_imputed: int = 0
    warnings: list[str] = Field(default_factory=list)


class Prediction(Record):
    """A job's model applied to data, from `Job.predict`.

    Attributes
    ----------
    predictions : ndarray of shape (n_rows,)
        Numbers, or for a classifier one of `classes` each. NaN where a fitted curve is undefined.
    probabilities : ndarray of shape (n_rows, n_classes) or None
        For a classifier, with a column for each of `classes`.
    classes : list or None
        A classifier's original labels.
    metrics : dict or None
        If the data has labels: accuracy, auc and log_loss for a classifier, and otherwise rmse
        and r2, with poisson_deviance for poisson. One that the labels leave undefined is None.
    warnings : list of str
        What was filled in, ignored or guessed.
    rows : int or None
        How many rows were predicted, whatever the limit. None from an older service.

    Examples
    --------
    >>> from ibcn import Client
    >>> client = Client()
    >>> dataset = client.upload([[1], [2], [5], [6]], [0, 0, 1, 1])
    >>> prediction = client.submit(problem="logistic", dataset=dataset).predict(dataset)
    >>> prediction.predictions, prediction.probabilities.shape, prediction.metrics["accuracy"]
    (array([0, 0, 1, 1]), (4, 2), 1.0)
    """

    predictions: Values
    probabilities: Floats | None = None
    classes: list[Any] | None = None
    metrics: Metrics | None = None
    warnings: list[str] = Field(default_factory=list)
    rows: int | None = None


class Fit(Record):
    """A fitted curve beside rows of its data, from `Job.fit`.

    Attributes
    ----------
    columns : dict of ndarray
        The columns that the model uses, by name.
    target : str
        The name of the column that was fitted.
    observed, fitted, residuals : ndarray
        The target, the model's value, and the first minus the second. NaN where there is none.
    """

    columns: dict[str, Floats]
    target: str
    observed: Floats
    fitted: Floats
    residuals: Floats
