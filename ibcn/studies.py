"""A study on the service: one spec, varied over a grid."""

from typing import Any

from pydantic import Field

from ibcn.resources import Work
from ibcn.results import Floats, Metrics, Record


class StudyProgress(Record):
    """How many of a study's jobs have ended.

    Attributes
    ----------
    total, finished : int
        All its jobs, and those that have ended.
    succeeded, failed, cancelled : int
        How they ended.
    """

    total: int
    finished: int
    succeeded: int
    failed: int
    cancelled: int


class Row(Record):
    """The figures of one setting, in `Study.summary`.

    Attributes
    ----------
    settings : dict
        Its value for each field of the grid.
    jobs : list of str
        The ids of its jobs, one for each repeat or fold.
    succeeded, converged : int
        How many of them have.
    objective, gradient_norm, iterations, solve_seconds : float or None
        Means over the jobs that have succeeded.
    validation : dict or None
        With folds: each metric's mean on the rows held out.
    score, score_std : float or None
        With folds: the mean and standard deviation of the study's `metric`, once every fold has
        given it.
    """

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
    """The setting with the best cross-validated score, in `Study.best`.

    Attributes
    ----------
    settings : dict
        Its value for each field of the grid.
    score : float
        The mean of the study's `metric` over the folds.
    job : str or None
        The id of the refit on all rows, once that is queued.
    """

    settings: dict[str, Any]
    score: float
    job: str | None


class Curve(Record):
    """The mean run of one setting, from `Study.curves`.

    A run that has ended counts with its last value from then on.

    Attributes
    ----------
    settings : dict
        Its value for each field of the grid.
    runs : int
        How many runs the mean is over.
    best_objective : float or None
        The lowest that any run of the study found on the same problem and data. With folds, the
        mean of each fold's lowest.
    x : ndarray
        Iterations or seconds.
    objective_error, gradient_norm : ndarray
        The means at each `x`. The error is measured from `best_objective`.
    """

    settings: dict[str, Any]
    runs: int
    best_objective: float | None
    x: Floats
    objective_error: Floats
    gradient_norm: Floats


class _Curves(Record):
    items: list[Curve]


class PathPoint(Record):
    """One setting's coefficients, in `Paths.items`.

    Attributes
    ----------
    settings : dict
        Its value for each field of the grid.
    coefficients : ndarray or None
        For each of `Paths.feature_names`, the mean over the setting's jobs that have succeeded.
        None while there is none.
    """

    settings: dict[str, Any]
    coefficients: Floats | None


class Paths(Record):
    """How the largest coefficients change over a grid, from `Study.paths`.

    Attributes
    ----------
    feature_names : list of str
        The largest first. For multinomial, each has its class in brackets.
    items : list of PathPoint
        One for each setting.
    """

    feature_names: list[str]
    items: list[PathPoint]


class Study(Work):
    """The jobs of one spec over a grid of settings, and what they show together.

    Get one from `Client.submit_study`, `Client.study` or `Client.studies`. It is a snapshot,
    which `refresh`, `wait` and `cancel` bring up to date in place. In a listing, `jobs`,
    `summary` and `best` are empty until `refresh`.

    Attributes
    ----------
    id : str
    name : str or None
    status : {"queued", "running", "succeeded", "failed", "cancelled"}
        It ends as "failed" if any job failed; the figures of the others are still there.
    created_at : datetime
    finished_at : datetime or None
    spec, grid, repeats, folds
        As given to `Client.submit_study`, with the shorthands written out.
    metric : str or None
        With folds: what names the best setting.
    progress : StudyProgress
        Counts of its jobs.
    jobs : list of str
        Every job's id, setting by setting, and last the refit.
    summary : list of Row
        The figures of each setting.
    best : Best or None
        With folds, once they have all ended: the best setting, and its refit on all rows.

    Examples
    --------
    >>> from ibcn import Client
    >>> client = Client()
    >>> line = client.upload({"x": [1, 2, 3, 4, 5, 6], "y": [2, 4, 6, 8, 10, 12]})
    >>> spec = {"problem": "least_squares", "dataset": line}
    >>> study = client.submit_study(spec, {"problem.lambda": [0.001, 10]}, folds=3).wait()
    >>> study.metric, study.best.settings
    ('rmse', {'problem.lambda': 0.001})
    >>> client.job(study.best.job).result().coefficients.round(1)
    array([2.])
    """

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
        """Fetch each setting's mean convergence curve, from its runs so far.

        Parameters
        ----------
        axis : {"iteration", "seconds"}, optional
            The service's default is "iteration".
        points : int, optional
            At most so many a curve. The service's default is 200.

        Returns
        -------
        list of Curve
            One for each setting.
        """
        query = {name: value for name, value in (("axis", axis), ("points", points)) if value}
        return self._transport.fetch(_Curves, "GET", f"{self._path}/curves", params=query).items

    def paths(self, features: int | None = None) -> Paths:
        """Fetch each setting's mean coefficients, for the features that grow largest.

        Parameters
        ----------
        features : int, optional
            At most so many. The service's default is 20.

        Returns
        -------
        Paths
        """
        query = {} if features is None else {"features": features}
        return self._transport.fetch(Paths, "GET", f"{self._path}/paths", params=query)
