"""What the client raises."""

from collections.abc import Mapping
from typing import Any


class IBCNError(Exception):
    """The root of the tree."""


class Unreachable(IBCNError):
    """No IBCN service answered, for as long as the client kept trying."""


class JobFailed(IBCNError):
    """The job ended without a result."""


class WaitTimeout(IBCNError, TimeoutError):
    """The `timeout` passed before the end. The job or study goes on."""


class ApiError(IBCNError):
    """The service refused a request. `problem` is its whole RFC 9457 document."""

    def __init__(self, problem: Mapping[str, Any]) -> None:
        super().__init__(problem)
        self.problem = dict(problem)
        self.status: int = problem["status"]
        self.detail: str = problem["detail"]
        self.field: str | None = problem.get("field")
        self.line: int | None = problem.get("line")
        self.position: int | None = problem.get("position")

    def __str__(self) -> str:
        if self.line is None or f"line {self.line}" in self.detail.lower().replace(",", ""):
            return self.detail
        return f"Line {self.line}: {self.detail}"


class InvalidRequest(ApiError):
    """400, 413 or 422: mend the spec or the file."""


class AccessDenied(ApiError):
    """401 or 403."""


class NotFound(ApiError):
    """404: there is no such job, study or dataset under this API key."""


class Conflict(ApiError):
    """409: not possible in the present state, such as deleting a running job."""


class Busy(ApiError):
    """429, 502, 503 or 504, for as long as the client kept trying."""


_KINDS: dict[type[ApiError], tuple[int, ...]] = {
    InvalidRequest: (400, 413, 422),
    AccessDenied: (401, 403),
    NotFound: (404,),
    Conflict: (409,),
    Busy: (429, 502, 503, 504),
}


def error_from(problem: Mapping[str, Any]) -> ApiError:
    kind = next((kind for kind, codes in _KINDS.items() if problem["status"] in codes), ApiError)
    return kind(problem)
