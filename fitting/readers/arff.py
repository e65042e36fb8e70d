"""Weka's ARFF, dense and sparse. SciPy's reader takes neither sparse rows nor string columns."""

import math
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from fitting.errors import InvalidInput
from fitting.readers.layout import no_rows
from fitting.readers.matrices import stored_form
from fitting.readers.names import unique_names
from fitting.readers.upload import Upload
from fitting.tables import Floats, Source, Table, TextColumn
from fitting.tables.columns import MISSING
from fitting.tables.text import counted, listing, quote, value_key

_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_ATTRIBUTE = re.compile(rf"(?i)@attribute\s+({_QUOTED}|[^\s{{]+)\s*(\S.*)")
_PIECE = re.compile(rf"(?<![^\s,{{])(?:{_QUOTED})|%.*|.")
_INDEX = re.compile(r"[0-9]{1,18}")
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r"}

Lines = Iterator[tuple[int, str]]


class _BadRow(Exception):
    """The reason, to which the reader adds the line."""


@dataclass
class _Attribute:
    name: str
    numeric: bool = False
    closed: bool = False
    """Whether the header lists all of its values."""
    codes: dict[str, int] = field(default_factory=dict)

    def number(self, token: str) -> float:
        """The value, or for text its code. Raises _BadRow."""
        if token in ("?", ""):
            return math.nan
        value = _unquoted(token)
        if self.numeric:
            try:
                return float(value.replace("_", "?"))  # Python would take 1_0 for ten.
            except ValueError:
                raise self._refusal(value, "a number; write ? for a missing value") from None
        if value in self.codes or not self.closed:
            return self.codes.setdefault(value, len(self.codes))
        for declared, code in self.codes.items():
            if value_key(declared) == value_key(value):
                return code
        raise self._refusal(value, f"one of its declared values, {listing(list(self.codes))}")

    def column(self, numbers: Floats) -> TextColumn:
        """Without the declared values that no row has."""
        declared = TextColumn(np.nan_to_num(numbers, nan=MISSING).astype(np.int32), [*self.codes])
        used = declared.counts() > 0
        values = [value for value, code in self.codes.items() if used[code]]
        return TextColumn(declared.recode(np.cumsum(used) - 1), values)

    def _refusal(self, value: str, expected: str) -> _BadRow:
        return _BadRow(f"{quote(value)} in column {quote(self.name)} is not {expected}")


def read_arff(upload: Upload) -> Table:
    with upload.path.open(encoding="utf-8") as file:
        stripped = ((at, text.strip()) for at, text in enumerate(file, 1))
        lines = ((at, text) for at, text in stripped if text and not text.startswith(("%", "```")))
        attributes = _read_header(lines)
        upload.limits.check_columns(len(attributes))
        cells = _read_rows(lines, attributes)

    text = [at for at, attribute in enumerate(attributes) if not attribute.numeric]
    upload.limits.check_matrix(cells.shape[0], len(text))
    codes = cells[:, text].toarray().T
    names, warnings = unique_names([attribute.name for attribute in attributes])
    return Table(
        stored_form(cells[:, np.delete(np.arange(len(attributes)), text)]),
        Source(format="arff"),
        apart={at: attributes[at].column(column) for at, column in zip(text, codes, strict=True)},
        header=names,
        warnings=warnings,
    )


def _read_header(lines: Lines) -> list[_Attribute]:
    attributes: list[_Attribute] = []
    for line, text in lines:
        keyword = text.split()[0].lower()
        if keyword == "@data" and attributes:
            return attributes
        if declared := _ATTRIBUTE.fullmatch(text):
            attributes.append(_attribute(_unquoted(declared[1]), declared[2], line))
        elif keyword != "@relation":
            raise _refusal(line, f"expected @attribute with a name and a type, not {quote(text)}")
    raise InvalidInput("The ARFF file has no @data line, so it has no rows. It may be cut short.")


def _attribute(name: str, declaration: str, line: int) -> _Attribute:
    kind = ",".join(_split(declaration))
    if kind.startswith("{") and kind.endswith("}"):
        values = dict.fromkeys(map(_unquoted, _split(kind[1:-1])))
        return _Attribute(name, closed=True, codes={value: at for at, value in enumerate(values)})
    if re.match(r"(?i)(numeric|real|integer)\b", kind):
        return _Attribute(name, numeric=True)
    if re.match(r"(?i)(string|date)\b", kind):
        return _Attribute(name, codes={"": 0})
    raise _refusal(line, f"the type {quote(kind)} is not numeric, string, date or {{a list}}")


def _read_rows(lines: Lines, attributes: list[_Attribute]) -> sparse.csr_array:
    """A cell that a sparse row leaves out is 0, which for text is its first declared value."""
    values, indices, ends = array("d"), array("i"), array("q", [0])
    for line, text in lines:
        try:
            tokens = _row(text, len(attributes))
            values.extend([attributes[at].number(token) for at, token in tokens.items()])
        except _BadRow as error:
            raise _refusal(line, str(error)) from None
        indices.extend(tokens)
        ends.append(len(values))
    if len(ends) == 1:
        raise no_rows()
    parts = tuple(map(np.asarray, (values, indices, ends)))
    return sparse.csr_array(parts, shape=(len(ends) - 1, len(attributes)))


def _row(text: str, width: int) -> dict[int, str]:
    """The row's tokens by column."""
    tokens = _split(text)
    if len(tokens) > 1 and tokens[-1].startswith("{"):
        raise _BadRow("a weight in braces is not read; put the weights in a column")
    if text.startswith("{"):
        return _sparse_row(tokens, width)
    if len(tokens) == 1 and "\t" in text:
        tokens = [token.strip() for token in tokens[0].split("\t")]
    if len(tokens) < width or any(tokens[width:]):
        raise _BadRow(f"{counted(len(tokens), 'value')} for {counted(width, 'attribute')}")
    return dict(enumerate(tokens[:width]))


def _sparse_row(tokens: list[str], width: int) -> dict[int, str]:
    if not tokens[-1].endswith("}"):
        raise _BadRow("the sparse row has no closing brace")
    tokens[-1] = tokens[-1][:-1]
    tokens[0] = tokens[0][1:]
    row: dict[int, str] = {}
    for token in filter(str.strip, tokens):
        index, *value = token.split(None, 1)
        if not (value and _INDEX.fullmatch(index) and int(index) < width) or int(index) in row:
            raise _BadRow(f"{quote(token)} is not a new index below {width} and then a value")
        row[int(index)] = value[0].strip()
    return row


def _split(text: str) -> list[str]:
    """At the commas outside quotes, up to any comment."""
    if not any(mark in text for mark in "'\"%"):
        return [token.strip() for token in text.split(",")]
    tokens = [""]
    for piece in _PIECE.findall(text):
        if piece == ",":
            tokens.append("")
        elif not piece.startswith("%"):
            tokens[-1] += piece
    return [token.strip() for token in tokens]


def _unquoted(token: str) -> str:
    if len(token) < 2 or token[0] not in "'\"" or token[-1] != token[0]:
        return token
    return re.sub(r"\\(.)", lambda escape: _ESCAPES.get(escape[1], escape[1]), token[1:-1]).strip()


def _refusal(line: int, reason: str) -> InvalidInput:
    return InvalidInput(f"ARFF line {line}: {reason}.", line=line)
