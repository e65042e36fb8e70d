"""Base classes of everything that is read from or written as JSON."""

from typing import Any

from pydantic import BaseModel, ConfigDict, model_validator

_LARGEST_EXACT_INTEGER = 2**53


class RequestModel(BaseModel):
    """What a user sends: no unknown field, no NaN, and no `true` or `"5"` taken for a number."""

    model_config = ConfigDict(
        extra="forbid",
        strict=True,
        allow_inf_nan=False,
        serialize_by_alias=True,
        use_attribute_docstrings=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _accept_whole_floats(cls, data: Any) -> Any:
        """JSON has one number type, so `1e4` is a fine integer."""
        if not isinstance(data, dict):
            return data
        return {name: int(value) if _is_whole(value) else value for name, value in data.items()}


class ResponseModel(BaseModel):
    """What the service answers or stores. A non-finite number is written as null."""

    model_config = ConfigDict(
        use_attribute_docstrings=True, json_schema_serialization_defaults_required=True
    )


def _is_whole(value: object) -> bool:
    return isinstance(value, float) and value.is_integer() and abs(value) < _LARGEST_EXACT_INTEGER
