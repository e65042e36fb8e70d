"""From Python's shorthands to the JSON of a request. The service does all the checking."""

import json
from collections.abc import Mapping
from typing import Any

from ibcn.resources import Resource
from ibcn.transport import SLOW_ANSWER

Spec = Mapping[str, Any]


def job_spec(fields: Spec) -> dict[str, Any]:
    spec = {name: value for name, value in fields.items() if value is not None}
    if isinstance(spec.get("problem"), str):
        spec["problem"] = {"type": spec["problem"]}
    if isinstance(spec.get("dataset"), str | Resource):
        spec["dataset"] = {"id": spec["dataset"]}
    if "start" in spec and not isinstance(start := spec["start"], Mapping):
        spec["start"] = {"job" if isinstance(start, str | Resource) else "x": start}
    return spec


def json_body(document: Spec, idempotency_key: str | None = None) -> dict[str, Any]:
    """The options of a request. A NaN is sent as it is, so that the refusal names its field."""
    headers = {"Content-Type": "application/json"}
    if idempotency_key:
        headers["Idempotency-Key"] = idempotency_key
    content = json.dumps(document, default=_as_json)
    return {"content": content, "headers": headers, "timeout": SLOW_ANSWER}


def _as_json(value: Any) -> Any:
    if isinstance(value, Resource):
        return value.id
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, range):
        return list(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"A spec cannot hold a {type(value).__name__}. Send data with Client.upload.")
