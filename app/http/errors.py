"""Every error leaves as an RFC 9457 problem document."""

from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from redis import RedisError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.routing import Match

from fitting.errors import InvalidInput, ReportedError
from fitting.specs.faults import field_faults
from jobs.errors import Malformed, Unavailable
from jobs.logs import warn_seldom
from jobs.records.faults import note_outage

MEDIA_TYPE = "application/problem+json"
_HEADERS = {
    401: {"WWW-Authenticate": "Bearer"},
    429: {"Retry-After": "5"},
    503: {"Retry-After": "2"},
    504: {"Retry-After": "2"},
}


class Fault(BaseModel):
    field: str
    message: str


class Problem(BaseModel):
    type: str = "about:blank"
    title: str = Field(description="The status's phrase, as RFC 9457 asks of `about:blank`.")
    status: int
    detail: str
    field: str | None = None
    line: int | None = None
    position: int | None = None
    errors: list[Fault] | None = None


def problem_response(error: ReportedError, faults: dict[str, str] | None = None) -> Response:
    faults = faults or ({error.field: error.detail} if error.field else {})
    problem = Problem(
        title=HTTPStatus(error.status).phrase,
        status=error.status,
        detail=_printable(
            "; ".join(f"{name}: {text}" for name, text in faults.items()) or error.detail
        ),
        field=next(map(_printable, faults), None),
        line=error.line,
        position=error.position,
        errors=[
            Fault(field=_printable(name), message=_printable(text)) for name, text in faults.items()
        ]
        or None,
    )
    return _respond(problem, _HEADERS.get(error.status))


def documented_problems() -> dict[int | str, dict[str, Any]]:
    """The `responses` of every route, from the error tree."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {
        error.status: {"description": error.title, "content": content}
        for error in sorted(ReportedError.__subclasses__(), key=lambda error: error.status)
    }


def add_problem_schema(document: dict[str, Any]) -> None:
    """FastAPI collects only the models that a route serves as plain JSON."""
    schema = Problem.model_json_schema(ref_template="#/components/schemas/{model}")
    document["components"]["schemas"] |= {**schema.pop("$defs"), "Problem": schema}


def install_error_handlers(app: FastAPI) -> None:
    app.add_exception_handler(RequestValidationError, _on_invalid_request)
    app.add_exception_handler(HTTPException, _on_http_error)
    for kind in (ReportedError, RedisError, ClientDisconnect, Exception):
        app.add_exception_handler(kind, _on_error)


async def _on_error(_: Request, error: Exception) -> Response:
    if isinstance(error, RedisError):
        error = Unavailable(f"{note_outage(error)} Accepted jobs are safe; try again shortly.")
    elif isinstance(error, ReportedError) and error.status >= 500 and not error.field:
        warn_seldom("request failed", reason=error.detail)
    elif isinstance(error, ClientDisconnect):
        error = Malformed("The connection closed before the request was whole.")
    if not isinstance(error, ReportedError):
        error = ReportedError("Something went wrong. The server's log has the details.")
    return problem_response(error)


async def _on_invalid_request(request: Request, error: Any) -> Response:
    document = {
        "body": error.body,
        "query": dict(request.query_params),
        "header": dict(request.headers),
        "path": request.path_params,
    }
    faults = {
        name.partition(".")[2] or name: message
        for name, message in field_faults(error.errors(), document).items()
    }
    return problem_response(InvalidInput("The request is not valid."), faults)


async def _on_http_error(request: Request, error: Any) -> Response:
    # FastAPI wraps whatever is raised while it reads a body.
    if isinstance(error.__cause__, ReportedError):
        return problem_response(error.__cause__)
    title = HTTPStatus(error.status_code).phrase
    detail = f"{error.detail}. /docs lists the routes."
    is_wrong_method = error.status_code == HTTPStatus.METHOD_NOT_ALLOWED
    headers = {"Allow": _allowed_methods(request)} if is_wrong_method else error.headers
    return _respond(Problem(title=title, status=error.status_code, detail=detail), headers)


def _allowed_methods(request: Request) -> str:
    """Starlette names only those of the first route with this path."""

    def has_route(method: str) -> bool:
        scope = {name: request.scope[name] for name in ("type", "path", "root_path", "headers")}
        matches = (route.matches(scope | {"method": method}) for route in request.app.routes)
        return any(match == Match.FULL for match, _ in matches)

    answered_as = {"GET": "GET", "HEAD": "GET", "POST": "POST", "DELETE": "DELETE"}
    return ", ".join(method for method, like in answered_as.items() if has_route(like))


def _respond(problem: Problem, headers: dict[str, str] | None) -> Response:
    return Response(problem.model_dump_json(exclude_none=True), problem.status, headers, MEDIA_TYPE)


def _printable(text: str) -> str:
    """Messages quote users' text, in which half a surrogate pair would not encode."""
    return text.encode(errors="replace").decode()
