"""Runs the API under uvicorn."""

import gc
import resource
import socket
from contextlib import suppress

import structlog
import uvicorn

from app.api import create_app
from app.children import fork_server
from app.http.listening import listening_socket
from app.live.changes import Changes
from app.uploads import ingest
from jobs.logs import configure_logging
from jobs.settings import Settings

_OPEN_FILES = 65_536

log = structlog.get_logger()


class _Server(uvicorn.Server):
    changes: Changes

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self.changes.close()
        await super().shutdown(sockets)


def run_api(settings: Settings) -> None:
    configure_logging(settings)
    _allow_many_connections()
    with (
        fork_server.running(create_app.__module__, *ingest.COMMON_MODULES),
        listening_socket(settings) as listener,
        suppress(KeyboardInterrupt),
    ):
        app = create_app(settings)
        app.state.store.check_at_start()
        server = _Server(
            uvicorn.Config(
                app,
                log_config=None,
                access_log=False,
                timeout_graceful_shutdown=3,
                timeout_keep_alive=75,
            )
        )
        server.changes = app.state.changes
        log.info("API listening", host=settings.host, port=listener.getsockname()[1])
        gc.freeze()  # Else each full collection walks every module, and stalls all requests.
        server.run([listener])


def _allow_many_connections() -> None:
    """The usual limit of 256 or 1024 open files is below the limit on open streams."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _OPEN_FILES if hard == resource.RLIM_INFINITY else min(_OPEN_FILES, hard)
    if 0 <= soft < wanted:
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
