"""A request that turns out to be heavy is answered afresh by the same route in a child process."""

import asyncio
import multiprocessing
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any
from urllib.parse import urlencode

import anyio
import structlog
from fastapi import FastAPI, Request, Response
from fastapi.routing import APIRoute
from starlette.types import Message

from app.children import SMALL_BYTES, answer_in_child
from jobs.logs import configure_logging

_PLAIN_SCOPE = ("type", "method", "path", "root_path", "headers", "state")
_CHILDREN_A_ROUTE = 3

log = structlog.get_logger()


class _Heavy(Exception):
    pass


def leave_to_child_if(is_heavy: bool) -> None:
    """Call it before the request has any effect."""
    if is_heavy and not multiprocessing.parent_process():
        raise _Heavy


class HeavyRoute(APIRoute):
    """A route that may call `leave_to_child_if`, and does so for a large body."""

    def get_route_handler(self) -> Callable[[Request], Awaitable[Response]]:  # type: ignore[override]
        handle = super().get_route_handler()
        # Its own, so that a cancel never waits behind submits, or reads of slow storage.
        slots = anyio.CapacityLimiter(_CHILDREN_A_ROUTE)

        async def handle_here_or_in_child(request: Request) -> Response:
            body = await request.body() if self.body_field else b""
            try:
                leave_to_child_if(len(body) > SMALL_BYTES)
                return await handle(request)
            except _Heavy:
                return await _in_child(request, body, slots)

        return handle_here_or_in_child


async def _in_child(request: Request, body: bytes, slots: anyio.CapacityLimiter) -> Response:
    # Any waiting has been done here.
    query = urlencode([pair for pair in request.query_params.multi_items() if pair[0] != "wait"])
    scope = {name: request.scope[name] for name in _PLAIN_SCOPE} | {"query_string": query.encode()}
    work = partial(_answer, request.app.state.make_again, scope, body)
    start, content = await answer_in_child(request, work, slots)
    response = Response(content, start["status"])
    response.raw_headers = start["headers"]
    return response


def _answer(
    make_app: Callable[[], FastAPI], scope: dict[str, Any], body: bytes
) -> tuple[Message, bytes]:
    app = make_app()
    app.user_middleware.clear()  # The request has been through it.
    configure_logging(app.state.store.settings)
    sent: list[Message] = []

    async def receive() -> Message:
        return {"type": "http.request", "body": body}

    async def send(message: Message) -> None:
        sent.append(message)

    try:
        asyncio.run(app(scope, receive, send))
    except Exception:
        log.exception("request failed")  # Its 500 has been sent.
    return sent[0], b"".join(message.get("body", b"") for message in sent[1:])
