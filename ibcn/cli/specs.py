"""From flags to a spec."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import typer

from ibcn.cli.flags import PROBLEM, SOLVING

Document = dict[str, Any]

_IMPLIED_TYPES = {"objective": "expression", "model": "curve_fit"}
_FIELD_OF_FLAG = {
    flag.field.rpartition(".")[2]: flag.field
    for flag in (*PROBLEM.flags, *SOLVING.flags)
    if flag.field.startswith(("problem.", "dataset.", "solver.", "stop."))
}


class UsageError(typer.TyperException):
    exit_code = 2


def read_spec(path: Path | None) -> Document:
    if path is None:
        return {}
    try:
        document = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise UsageError(f"{path} is not JSON: {error}") from None
    if not isinstance(document, dict):
        raise UsageError(f"{path} must hold a JSON object.")
    return document


def apply_flags(spec: Document, flags: Document) -> None:
    """Flags override the spec, and --set overrides flags."""
    if isinstance(spec.get("problem"), str):
        spec["problem"] = {"type": spec["problem"]}
    for field, value in flags.items():
        if field != "assignments":
            set_field(spec, field, _PARSERS.get(field, lambda given: given)(value))
    for name, text in map(_split, flags.get("assignments", [])):
        set_field(spec, _full_name(name), _value(text))
    if not isinstance(problem := spec.get("problem"), dict):
        raise UsageError("Say what to solve, such as --problem logistic.")
    for field, problem_type in _IMPLIED_TYPES.items():
        if field in problem:
            problem.setdefault("type", problem_type)


def set_field(spec: Document, dotted: str, value: Any) -> None:
    *sections, last = dotted.split(".")
    for section in sections:
        if spec.get(section) is None:
            spec[section] = {}
        if not isinstance(spec := spec[section], dict):
            raise UsageError(f"Cannot set {dotted}: {section} has no fields inside it.")
    spec[last] = value


def grid_of(assignments: list[str]) -> dict[str, list[Any]]:
    return {_full_name(name): _values(text) for name, text in map(_split, assignments)}


def _full_name(name: str) -> str:
    """`lambda` and `block-size` stand for `problem.lambda` and `solver.block_size`."""
    return _FIELD_OF_FLAG.get(name.replace("-", "_"), name)


def _split(assignment: str) -> tuple[str, str]:
    name, equals, text = assignment.partition("=")
    if not (name.strip() and equals):
        raise UsageError(f"Write NAME=VALUE in place of {assignment!r}.")
    return name.strip(), text


def _value(text: str) -> Any:
    """JSON, or a number such as .5, or else the text itself."""
    for parse in (json.loads, float):
        try:
            return parse(text)
        except (ValueError, RecursionError):
            continue
    return text


def _values(text: str) -> list[Any]:
    whole = _value(text)
    return whole if isinstance(whole, list) else [_value(part.strip()) for part in text.split(",")]


def _one_or_many(values: list[Any]) -> Any:
    return values[0] if len(values) == 1 else values


def _starts(assignments: list[str]) -> Document:
    return {
        name: _values(text) if "," in text else _value(text)
        for name, text in map(_split, assignments)
    }


_PARSERS: dict[str, Callable[[Any], Any]] = {
    "problem.variables": _starts,
    "problem.parameters": _starts,
    "dataset.positive_label": _one_or_many,
    "dataset.features": lambda lists: [name.strip() for text in lists for name in text.split(",")],
    "solver.block_size": lambda text: _one_or_many(_values(text)),
}
