"""From Python's shorthands to the JSON of a request. The service does all the checking."""

import json
import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

from ibcn.resources import Resource
from ibcn.transport import SLOW_ANSWER

Spec = Mapping[str, Any]

_PROBLEM_KEYWORDS = (
    *("lambda_", "path", "penalty", "l1_ratio", "omega", "p", "penalty_factors"),
    *("bounds", "intercept", "delta"),
)


def job_spec(fields: Spec) -> dict[str, Any]:
    spec = {name: value for name, value in fields.items() if value is not None}
    if isinstance(spec.get("problem"), str):
        spec["problem"] = {"type": spec["problem"]}
    if isinstance(spec.get("problem"), Mapping):
        keywords = {name: spec.pop(name) for name in _PROBLEM_KEYWORDS if name in spec}
        spec["problem"] = _problem({**spec["problem"], **keywords})
    if isinstance(spec.get("dataset"), str | Resource):
        spec["dataset"] = {"id": spec["dataset"]}
    if "start" in spec and not isinstance(start := spec["start"], Mapping):
        spec["start"] = {"job" if isinstance(start, str | Resource) else "x": start}
    return spec


def grid_spec(grid: Any) -> Any:
    if not isinstance(grid, Mapping):
        return grid
    settings = dict(grid)
    for name, values in grid.items():
        if f"{name}.".startswith("problem.bounds.") and isinstance(values, list | tuple):
            settings[name] = list(map(_bounds if name == "problem.bounds" else _ends, values))
    return settings


def json_body(document: Spec, idempotency_key: str | None = None) -> dict[str, Any]:
    """The options of a request. A NaN is sent as it is, so that the refusal names its field."""
    headers = {"Content-Type": "application/json"}
    if idempotency_key:
        headers["Idempotency-Key"] = idempotency_key
    content = json.dumps(document, default=_as_json)
    return {"content": content, "headers": headers, "timeout": SLOW_ANSWER}


def _problem(fields: dict[str, Any]) -> dict[str, Any]:
    if "lambda_" in fields:
        fields["lambda"] = fields.pop("lambda_")
    if "bounds" in fields:
        fields["bounds"] = _bounds(fields["bounds"])
    if hasattr(fields.get("penalty_factors"), "items"):  # A pandas Series, too.
        fields["penalty_factors"] = dict(fields["penalty_factors"].items())
    return fields


def _bounds(bounds: Any) -> Any:
    """A bare pair is for every coefficient."""
    if _is_pair(bounds):
        return {"*": _ends(bounds)}
    if hasattr(bounds, "items"):
        return {name: _ends(pair) for name, pair in bounds.items()}
    return bounds


def _is_pair(value: Any) -> bool:
    is_sequence = isinstance(value, list | tuple) or getattr(value, "shape", None) == (2,)
    if not is_sequence or len(value) != 2:
        return False
    return all(end is None or isinstance(end, Real) for end in value)


def _ends(pair: Any) -> Any:
    """JSON has no infinity, so an open end is null."""
    if not _is_pair(pair):
        return pair
    low, high = pair
    return [None if low == -math.inf else low, None if high == math.inf else high]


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
