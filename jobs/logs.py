"""One log line an event, as JSON or as text. Values are escaped, so they cannot forge a line."""

import logging
import math
import sys
import time

import structlog
from structlog.typing import Processor

from jobs.settings import Settings

_TALKATIVE_LIBRARIES = (
    "celery",
    "kombu",
    "uvicorn",
    "httpx",
    "botocore",
    "aiobotocore",
    "python_multipart",
    "numexpr",
)
_REPEAT_SECONDS = 30.0

_last_warned: dict[tuple[str, str], float] = {}


def warn_seldom(event: str, reason: str, **details: str) -> None:
    """For a fault that every request or retry meets for as long as it lasts."""
    if time.monotonic() >= _last_warned.get((event, reason), -math.inf) + _REPEAT_SECONDS:
        _last_warned[event, reason] = time.monotonic()
        structlog.get_logger().warning(event, reason=reason, **details)


def configure_logging(settings: Settings) -> None:
    context: list[Processor] = [
        structlog.contextvars.merge_contextvars,
        structlog.stdlib.add_log_level,
        structlog.processors.TimeStamper(fmt="iso"),
    ]
    structlog.configure(
        processors=[*context, structlog.stdlib.ProcessorFormatter.wrap_for_formatter],
        logger_factory=structlog.stdlib.LoggerFactory(),
        wrapper_class=structlog.make_filtering_bound_logger(settings.log_level),
        cache_logger_on_first_use=True,
    )
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            foreign_pre_chain=context,
            processors=[
                structlog.stdlib.ProcessorFormatter.remove_processors_meta,
                *_renderers(settings),
            ],
        )
    )
    logging.basicConfig(handlers=[handler], level=settings.log_level.upper(), force=True)
    logging.captureWarnings(True)
    for library in _TALKATIVE_LIBRARIES:
        logging.getLogger(library).setLevel(logging.WARNING)


def _renderers(settings: Settings) -> list[Processor]:
    if settings.log_format == "json":
        return [structlog.processors.format_exc_info, structlog.processors.JSONRenderer()]
    return [
        structlog.dev.ConsoleRenderer(
            colors=False, repr_native_str=True, exception_formatter=structlog.dev.plain_traceback
        )
    ]
