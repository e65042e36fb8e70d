"""HEAD wherever there is GET, as RFC 9110 asks."""

import anyio
from starlette.types import ASGIApp, Message, Receive, Scope, Send


class HeadAsGet:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") != "HEAD":
            await self._app(scope, receive, send)
            return

        async def send_head(message: Message) -> None:
            if message["type"] == "http.response.start":
                await send(message)
                await send({"type": "http.response.body"})
            elif message.get("more_body"):
                answering.cancel()  # An event stream would go on for as long as its job.

        with anyio.CancelScope() as answering:
            await self._app({**scope, "method": "GET"}, receive, send_head)
