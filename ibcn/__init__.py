"""The Python client of the IBCN service. Start with `Client`."""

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
    from ibcn.results import Prediction, Progress, Result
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
