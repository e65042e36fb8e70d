"""From flags to a spec."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import typer

from ibcn.cli.flags import PATH, PROBLEM, SOLVING

Document = dict[str, Any]

_IMPLIED_TYPES = {"objective": "expression", "model": "curve_fit"}
_FIELD_OF_FLAG = {
    flag.field.rpartition(".")[2]: flag.field
    for flag in (*PROBLEM.flags, *PATH.flags, *SOLVING.flags)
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
    """`block-size` and `bounds.age` stand for `solver.block_size` and `problem.bounds.age`."""
    first, dot, inner = name.partition(".")
    return _FIELD_OF_FLAG.get(first.replace("-", "_"), first) + dot + inner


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
    """A JSON list, with or without its brackets, or else what lies between commas."""
    for written in (text, f"[{text}]"):
        if isinstance(whole := _value(written), list):
            return whole
    return [_value(part.strip()) for part in text.split(",")]


def _one_or_many(values: list[Any]) -> Any:
    return values[0] if len(values) == 1 else values


def _starts(assignments: list[str]) -> Document:
    return {
        name: _values(text) if "," in text else _value(text)
        for name, text in map(_split, assignments)
    }


def _strength(text: str) -> float | str:
    try:
        return text if text == "auto" else float(text)
    except ValueError:
        raise UsageError(f"--lambda takes a number or auto, not {text!r}.") from None


def _by_name(assignments: list[str], flag: str, form: str, parse: Callable[[str], Any]) -> Document:
    """The last = ends the name, since a feature's may hold one. With no name it is for all."""
    values: Document = {}
    for assignment in assignments:
        given, equals, text = assignment.rpartition("=")
        name = given if equals else "*"
        if name in values:
            raise UsageError(f"{flag} names {name!r} twice. Give it once, as {form}.")
        try:
            values[name] = parse(text)
        except ValueError:
            raise UsageError(f"Write {flag} {form}, in place of {assignment!r}.") from None
    return values


def _ends(text: str) -> list[float | None]:
    low, high = (float(end) if end.strip() else None for end in text.split(":"))
    return [low, high]


_PARSERS: dict[str, Callable[[Any], Any]] = {
    "problem.lambda": _strength,
    "problem.penalty_factors": lambda given: _by_name(
        given, "--penalty-factor", "NAME=FACTOR (such as age=0)", float
    ),
    "problem.bounds": lambda given: _by_name(
        given, "--bound", "NAME=LOW:HIGH (age=0: leaves an end open, age=2:2 fixes it)", _ends
    ),
    "problem.variables": _starts,
    "problem.parameters": _starts,
    "dataset.positive_label": _one_or_many,
    "dataset.features": lambda lists: [name.strip() for text in lists for name in text.split(",")],
    "solver.block_size": lambda text: _one_or_many(_values(text)),
}
