"""Turn pydantic's errors into messages that name a field as the user wrote it."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from fitting.errors import ReportedError

_MOST_FAULTS = 20
_MESSAGES = {
    "extra_forbidden": "unknown field; check its spelling against /docs",
    "missing": "this field is required",
    "model_type": "should be a JSON object",
    "model_attributes_type": "should be a JSON object",
    "union_tag_not_found": "this field is required",
}


def field_faults(errors: Iterable[Mapping[str, Any]], document: Any) -> dict[str, str]:
    """A message for each dotted field name. The members of a union share one entry."""
    messages: dict[str, list[str]] = {}
    for error in errors:
        message = _MESSAGES.get(error["type"]) or (
            error["msg"].removeprefix("Value error, ").removeprefix("Input ")
        )
        known = messages.setdefault(_dotted_name(error, document), [])
        if message not in known:
            known.append(message)
        if len(messages) >= _MOST_FAULTS:
            break
    # A fault inside a field says more than the union's other members refusing all of it.
    return {
        field: ", or ".join(texts)
        for field, texts in messages.items()
        if not any(other.startswith(f"{field}.") for other in messages)
    }


def _dotted_name(error: Mapping[str, Any], document: Any) -> str:
    """Follow the location through the document, which drops the union tags that pydantic adds."""
    parts = []
    for part in error["loc"]:
        in_object = isinstance(document, Mapping) and part in document
        in_list = isinstance(document, list) and isinstance(part, int) and part < len(document)
        if in_object or in_list:
            parts.append(part)
            document = document[part]
    if error["type"] == "missing":
        parts += error["loc"][-1:]
    elif error["type"].startswith("union_tag"):
        parts.append("type")
    return ".".join(map(str, parts))


@contextmanager
def inside(section: str) -> Iterator[None]:
    """Place the field of any error raised here under `section` of the request."""
    try:
        yield
    except ReportedError as error:
        error.field = f"{section}.{error.field}" if error.field else section
        raise
