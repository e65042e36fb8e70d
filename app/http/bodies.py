"""Request bodies, read within the stated limits."""

import re
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import Any

import numpy as np
from fastapi import Request, Response
from pydantic_core import from_json

from app.http.heavy import HeavyRoute
from fitting.errors import InvalidInput, TooLarge
from jobs.settings import Settings

_ESCAPE = re.compile(rb"\\.", re.DOTALL)
_ALL_BUT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))


async def limited_stream(request: Request, limit: int, advice: str) -> AsyncIterator[bytes]:
    too_large = TooLarge(f"The body is larger than the limit of {limit:,} bytes. {advice}")
    declared = request.headers.get("content-length", "")
    if declared.isdecimal() and int(declared) > limit:
        raise too_large
    received = 0
    async for chunk in request.stream():
        received += len(chunk)
        if received > limit:
            raise too_large
        yield chunk


class JsonRoute(HeavyRoute):
    """A route whose body is JSON whatever its Content-Type says, so plain `curl -d` works."""

    def get_route_handler(self) -> Callable[[Request], Awaitable[Response]]:  # type: ignore[override]
        handle = super().get_route_handler()

        async def handle_as_json(request: Request) -> Response:
            headers = [pair for pair in request.scope["headers"] if pair[0] != b"content-type"]
            request.scope["headers"] = [*headers, (b"content-type", b"application/json")]
            return await handle(_JsonRequest(request.scope, request.receive))

        return handle_as_json


class _JsonRequest(Request):
    @property
    def _settings(self) -> Settings:
        return self.app.state.store.settings

    async def body(self) -> bytes:
        if not hasattr(self, "_body"):
            advice = "Upload data as a file, or raise IBCN_MAX_INLINE_BYTES."
            chunks = limited_stream(self, self._settings.max_inline_bytes, advice)
            self._body = b"".join([chunk async for chunk in chunks])
        return self._body

    async def json(self) -> Any:
        return parse_json(await self.body(), self._settings.max_nesting)


def parse_json(body: bytes, max_nesting: int) -> Any:
    if _nesting(body) > max_nesting:
        raise InvalidInput(f"The JSON nests deeper than {max_nesting} levels (IBCN_MAX_NESTING).")
    try:
        # NaN and Infinity are let through, so that validation can name their field.
        return from_json(body.removeprefix(b"\xef\xbb\xbf"), allow_inf_nan=True)
    except ValueError as error:
        raise InvalidInput(f"The body is not valid JSON: {error}.") from error


def _nesting(body: bytes) -> int:
    marks = np.frombuffer(_ESCAPE.sub(b"", body).translate(None, _ALL_BUT_STRUCTURE), np.uint8)
    marks = marks[~np.logical_xor.accumulate(marks == ord('"'))]
    steps = np.isin(marks, list(b"[{")).astype(np.int8) - np.isin(marks, list(b"]}"))
    return int(steps.cumsum(dtype=np.int32).max(initial=0))
