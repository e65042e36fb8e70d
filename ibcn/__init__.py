"""The Python client of IBCN, a web service for optimization jobs.

Start a service with `ibcn serve`, and talk to it through a `Client`:

Client       Uploads data, submits jobs and studies, and finds them again.
Dataset      An upload, and what the service understood of it.
Job          One solve, to follow, cancel or predict with.
Study        One job spec over a grid, with repeats or cross-validation.
Progress     One iteration of a job.
Result       A job's coefficients, and how it ended.
LambdaPath   The values of lambda that a job tried, and their scores.
Prediction   A job's model applied to data.
IBCNError    The base of the exceptions here.

A running service describes every field of a job spec at /docs.

Examples
--------
>>> import ibcn
>>> client = ibcn.Client()
>>> result = client.solve([[1], [2], [3], [4]], [3, 5, 7, 9], problem="least_squares")
>>> result.coefficients.round(1), round(result.intercept, 1)
(array([2.]), 1.0)
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ibcn.errors import (
    AccessDenied,
    ApiError,
    Busy,
    Conflict,
    IBCNError,
    InvalidRequest,
    JobFailed,
    NotFound,
    Unreachable,
    WaitTimeout,
)

if TYPE_CHECKING:
    from ibcn.client import Client
    from ibcn.datasets import Dataset
    from ibcn.jobs import Job
    from ibcn.results import LambdaPath, Prediction, Progress, Result
    from ibcn.studies import Study

__all__ = [
    "AccessDenied",
    "ApiError",
    "Busy",
    "Client",
    "Conflict",
    "Dataset",
    "IBCNError",
    "InvalidRequest",
    "Job",
    "JobFailed",
    "LambdaPath",
    "NotFound",
    "Prediction",
    "Progress",
    "Result",
    "Study",
    "Unreachable",
    "WaitTimeout",
]

# Loaded on first use, so that the `ibcn` command starts without NumPy, httpx and pydantic.
_MODULES = {
    "Client": "client",
    "Dataset": "datasets",
    "Job": "jobs",
    "LambdaPath": "results",
    "Prediction": "results",
    "Progress": "results",
    "Result": "results",
    "Study": "studies",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'ibcn' has no attribute {name!r}")
    return getattr(import_module(f"ibcn.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
