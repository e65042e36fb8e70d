"""The address that the API listens on."""

import errno
import socket
from ipaddress import ip_address

from jobs.errors import StartupError
from jobs.settings import Settings

PROXY_ADVICE = (
    "Without API keys, all who reach the proxy could use the service. Set IBCN_API_KEYS, or "
    "IBCN_KEYLESS_PROXY=true if the proxy itself decides who may come in."
)


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def listening_socket(settings: Settings) -> socket.socket:
    host, port = settings.host, settings.port
    if not settings.api_keys and not is_loopback(host):
        raise StartupError(
            f"Other machines could reach {host}, so it needs API keys. "
            "Set IBCN_API_KEYS=name:key,... or listen on 127.0.0.1."
        )
    if settings.root_path and not (settings.api_keys or settings.keyless_proxy):
        raise StartupError(f"IBCN_ROOT_PATH says that a proxy is in front. {PROXY_ADVICE}")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise StartupError(
                f"Port {port} is already in use. Stop what has it, or choose another with --port."
            ) from error
        raise StartupError(f"Cannot listen on {host}:{port}: {error.strerror}.") from error
