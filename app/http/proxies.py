"""What a reverse proxy changes about a request, and about the addresses in its answer."""

import re
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from jobs.settings import SUB_PATH

_FORWARDING_HEADER = re.compile(
    rb"forwarded|via|x-(forwarded|original|envoy)-.*|.*-(real|client|connecting)-ip"
)


def sign_of_a_proxy(scope: Scope) -> str | None:
    for name, _ in scope["headers"]:
        if _FORWARDING_HEADER.fullmatch(name):
            return f"has the header {name.decode('latin-1')}"
    # Unless told otherwise nginx adds no header, but it speaks a version that no browser does.
    return "is HTTP/1.0" if scope["http_version"] == "1.0" else None


def forwarded_hosts(headers: Headers) -> list[str]:
    """The host that the user asked for, as far as proxies have said."""
    standard = re.findall(r'(?i)\bhost="?([^";,]+)', headers.get("forwarded", ""))
    return [*re.findall(r"[^,\s]+", headers.get("x-forwarded-host", "")), *standard]


def route_path(scope: Scope) -> str:
    """The path that routing goes by. `SubPath` has made sure that it starts with the root."""
    return scope["path"].removeprefix(scope["root_path"])


class SubPath:
    """Serves under a prefix, whether or not the proxy strips it from the path."""

    def __init__(self, app: ASGIApp, root_path: str) -> None:
        self._app = app
        self._root_path = root_path

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        forwarded = Headers(scope=scope).get("x-forwarded-prefix", "").rstrip("/")
        root = self._root_path or (forwarded if SUB_PATH.fullmatch(forwarded) else "")
        path = scope["path"] if f"{scope['path']}/".startswith(f"{root}/") else root + scope["path"]

        async def send_located(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                if location := headers.get("location"):
                    headers["location"] = _public(location, root)
            await send(message)

        await self._app({**scope, "path": path, "root_path": root}, receive, send_located)


def _public(location: str, root: str) -> str:
    """Routes leave out the root. Redirects have it, but name the host behind the proxy."""
    url = urlsplit(location)
    return url._replace(scheme="", netloc="").geturl() if url.netloc else root + location
