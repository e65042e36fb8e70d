"""Which addresses a job may ask to have called."""

import httpx

from fitting.errors import InvalidInput
from jobs.settings import Settings

_DEFAULT_PORTS = {"http": 80, "https": 443}


def check_webhook(address: str, settings: Settings) -> httpx.URL:
    """The URL is parsed by the library that will call it, so the two cannot disagree."""
    try:
        url = httpx.URL(address)
        host = f"[{url.host}]" if ":" in url.host else url.host
    except (httpx.InvalidURL, ValueError) as error:
        raise InvalidInput(f"This is not a URL: {error}", field="webhook") from error
    if url.scheme not in _DEFAULT_PORTS or url.userinfo:
        raise InvalidInput("Give an http or https URL with no user name.", field="webhook")
    port = url.port or _DEFAULT_PORTS[url.scheme]
    if not {host, f"{host}:{port}"} & set(settings.webhook_hosts):
        raise InvalidInput(
            f"The operator has not listed the host {host!r} in IBCN_WEBHOOK_HOSTS.", field="webhook"
        )
    return url
