"""Finding the rows in JSON: records, JSON Lines, columns, and the layouts that pandas writes."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, islice, pairwise
from typing import Any

from fitting.errors import InvalidInput
from fitting.readers.detection import skip_to_json
from fitting.tables.text import counted, listing, quote

_ROW_NUMBER = re.compile(r"-?[0-9]+")


@dataclass(frozen=True)
class Rows:
    values: Iterator[Any]
    """Each an object, a list or a single value."""
    names: list[str] | None = None
    """For rows that are lists."""
    warnings: list[str] = field(default_factory=list)


def find_rows(text: str) -> Rows:
    documents = _documents(text)
    first = list(islice(documents, 2))
    if len(first) != 1:
        return Rows(chain(first, documents))
    return _within(first[0])


def _within(document: Any) -> Rows:
    if not isinstance(document, dict):
        return Rows(iter(document if isinstance(document, list) else [document]))
    columns, data = document.get("columns"), document.get("data")
    if isinstance(columns, list) and _is_list_of(data, list):
        return Rows(iter(document["data"]), [_name(name) for name in columns])
    if isinstance(columns, dict) and len(document) == 1:
        return _within(columns)
    if _is_list_of(document.get("A"), list) and document.keys() <= {"A", "b"}:
        return _matrix_and_labels(document)
    if tables := [key for key, value in document.items() if _is_list_of(value, dict | list)]:
        return _unwrapped(document, tables)
    if document and all(isinstance(value, list) for value in document.values()):
        return Rows(_side_by_side(document), list(document))
    if document and all(isinstance(value, dict) for value in document.values()):
        return _keyed(document)
    return Rows(iter([document]))


def _unwrapped(document: dict[str, Any], tables: list[str]) -> Rows:
    if len(tables) > 1:
        raise InvalidInput(
            f"The JSON holds more than one list of rows: {listing(tables)}. Save one by itself."
        )
    others = [key for key in document if key != tables[0]]
    warning = f"Read the rows in {quote(tables[0])}, and not {listing(others)}."
    return Rows(iter(document[tables[0]]), warnings=[warning] if others else [])


def _matrix_and_labels(document: dict[str, Any]) -> Rows:
    """As in a job's inline dataset."""
    if not isinstance(document.get("b"), list):
        return Rows(iter(document["A"]))
    names = [f"x{at + 1}" for at in range(len(document["A"][0]))]
    return Rows(([*row, label] for row, label in _side_by_side(document, "Ab")), [*names, "label"])


def _side_by_side(columns: dict[str, Any], order: str = "") -> Iterator[list[Any]]:
    first, *others = names = list(order or columns)
    for name in others:
        if len(columns[name]) != len(columns[first]):
            raise InvalidInput(
                f"In the JSON, {quote(name)} has {counted(len(columns[name]), 'value')} but "
                f"{quote(first)} has {len(columns[first]):,}. Write null for a missing value."
            )
    return map(list, zip(*(columns[name] for name in names), strict=True))


def _keyed(document: dict[str, dict[str, Any]]) -> Rows:
    """Objects in an object: columns of rows, or rows of columns. Row numbers tell which."""
    inner = dict.fromkeys(key for value in document.values() for key in value)
    if all(map(_ROW_NUMBER.fullmatch, inner)):
        rows = ([column.get(row) for column in document.values()] for row in inner)
        return Rows(rows, list(document))
    if all(map(_ROW_NUMBER.fullmatch, document)):
        return Rows(iter(document.values()))
    if len(document) == 1:
        return _within(*document.values())
    raise InvalidInput(
        f"The JSON's keys {listing(list(document))} may be rows or columns. Save a list with an "
        'object for each row, as pandas does with to_json(orient="records").'
    )


def _is_list_of(value: Any, kind: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(v, kind) for v in value)


def _name(name: Any) -> str:
    return name if isinstance(name, str) else json.dumps(name).removesuffix(".0")


def _documents(text: str) -> Iterator[Any]:
    decoder = json.JSONDecoder(parse_int=float, object_pairs_hook=_object, strict=False)
    at = 0
    while (at := skip_to_json(text, at)) < len(text):
        try:
            document, at = decoder.raw_decode(text, at)
        except json.JSONDecodeError as error:
            rest = text[error.pos : error.pos + 100].strip().partition("\n")[0]
            where = f"at {quote(rest)}" if rest else "where the file ends, so it may be cut short"
            reason = error.msg.removesuffix(" at").removesuffix(" starting")
            raise InvalidInput(
                f"JSON line {error.lineno}: {reason} {where}.", line=error.lineno
            ) from None
        yield document


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        keys = sorted(key for key, _ in pairs)
        twice = next(key for key, following in pairwise(keys) if key == following)
        raise InvalidInput(f"A JSON object has the key {quote(twice)} twice. Rename one.")
    return found
