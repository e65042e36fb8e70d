"""Who may come in. Decided before a byte of the body is read."""

import hmac
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from app.http.errors import problem_response
from app.http.listening import PROXY_ADVICE, is_loopback
from app.http.proxies import forwarded_hosts, route_path, sign_of_a_proxy
from fitting.errors import ReportedError
from jobs.errors import Forbidden, Unauthorized
from jobs.settings import Settings

KEYLESS_OWNER = "local"
_PRIVATE_PATHS = ("/v1", "/metrics")


class AccessGuard:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._keys = settings.api_keys
        self._trusts_proxy = settings.keyless_proxy

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app = self._app
        if scope["type"] == "http":
            try:
                scope.setdefault("state", {})["owner"] = self._owner(scope)
            except ReportedError as error:
                app = problem_response(error)
        await app(scope, receive, send)

    def _owner(self, scope: Scope) -> str | None:
        headers = Headers(scope=scope)
        is_private = route_path(scope).startswith(_PRIVATE_PATHS)
        if self._keys:
            return self._key_holder(headers) if is_private else None
        sign = sign_of_a_proxy(scope)
        if sign and is_private and not self._trusts_proxy:
            raise Forbidden(f"This request {sign}, so it seems to come by a proxy. {PROXY_ADVICE}")
        _refuse_other_sites(headers, is_private, by_proxy=self._trusts_proxy and bool(sign))
        return KEYLESS_OWNER

    def _key_holder(self, headers: Headers) -> str:
        scheme, _, offered = headers.get("authorization", "").partition(" ")
        for key, name in self._keys.items():
            matches = hmac.compare_digest(key.encode(), offered.strip().encode())
            if matches and scheme.lower() == "bearer":
                return name
        raise Unauthorized("Send a valid API key in the header `Authorization: Bearer KEY`.")


def _refuse_other_sites(headers: Headers, is_private: bool, *, by_proxy: bool) -> None:
    """Without keys, a page in the user's browser is the stranger who can reach loopback."""
    host = headers.get("host", "")
    if not by_proxy and not is_loopback(_host_name(host)):
        raise Forbidden(
            "Without API keys the service answers only to localhost or a loopback address. "
            "Set IBCN_API_KEYS to serve other host names."
        )
    origin = headers.get("origin", f"http://{host}").partition("://")[2]
    site = headers.get("sec-fetch-site", "none")
    is_own = origin == host or (
        by_proxy and (site == "same-origin" or origin in forwarded_hosts(headers))
    )
    # A link to the dashboard from another site is fine: that site learns nothing.
    if not is_own or (site not in ("none", "same-origin") and is_private):
        advice = " Have the proxy send X-Forwarded-Host, with the port." if by_proxy else ""
        raise Forbidden(f"Requests from another site's page are refused.{advice}")


def _host_name(host: str) -> str:
    try:
        return "" if "@" in host else urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""
