"""What the client raises."""

from collections.abc import Mapping
from typing import Any


class IBCNError(Exception):
    """The base of the client's exceptions. Raised itself for a malformed URL or API key."""


class Unreachable(IBCNError):
    """No IBCN service answered, for as long as the client kept trying.

    Also raised if an answer is not that of an IBCN service. Accepted jobs are not lost: once the
    service is back, `Client.job` finds them.
    """


class JobFailed(IBCNError):
    """The job ended without a result: it failed, or was cancelled before it began."""


class WaitTimeout(IBCNError, TimeoutError):
    """The `timeout` passed before the end. The job or study goes on."""


class ApiError(IBCNError):
    """The service refused a request.

    A status with no subclass of its own, such as 507 for a full disk, raises this class itself.

    Parameters
    ----------
    problem : mapping
        An RFC 9457 document, with at least `status` and `detail`.

    Attributes
    ----------
    status : int
        The HTTP status.
    detail : str
        What is wrong.
    field : str or None
        The place in the request, as a dotted name.
    line : int or None
        The place in a file.
    position : int or None
        The place in a formula.
    problem : dict
        The whole document.

    Examples
    --------
    >>> from ibcn import ApiError, Client
    >>> try:
    ...     Client().solve([[1], [2]], [0, 1], problem={"type": "logistic", "lambda": -1})
    ... except ApiError as error:
    ...     print(type(error).__name__, error.status, error.field)
    InvalidRequest 422 problem.lambda
    """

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
    """400, 413 or 422: the spec or the file is wrong, or too large.

    `detail` says why, and `field`, `line` or `position` where. See `ApiError`.
    """


class AccessDenied(ApiError):
    """401 or 403: the API key is missing or wrong, or the service refuses this host name."""


class NotFound(ApiError):
    """404: there is no such job, study or dataset under this API key."""


class Conflict(ApiError):
    """409: not possible in the present state, such as deleting a running job."""


class Busy(ApiError):
    """429, 502, 503 or 504, for as long as the client kept trying.

    A limit on queued jobs or open streams is reached, or a part of the service is away.
    """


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
