"""Values as text that neither a terminal nor a spreadsheet will act on."""

import csv
import json
import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import IO

_UNSEEN = ("Cc", "Cs", "Zl", "Zp")
_REORDERING = ("LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI")
# In some locales a spreadsheet also starts a cell after a semicolon or a tab.
_CELL_START = re.compile(r"(?<=[;\t\r\n])")
_CELL_TEXT = re.compile(r"[^\t\r\n]+")
_NEGATIVE_NUMBER = re.compile(r"-[0-9.]+")


def plain(text: str) -> str:
    """On one line, with control characters spelt out."""
    if text.isprintable():
        return text
    return "".join(ascii(letter)[1:-1] if _is_control(letter) else letter for letter in text)


def shown(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, bool | list | dict):
        return plain(json.dumps(value, ensure_ascii=False))
    return f"{value:,}" if isinstance(value, int) else plain(str(value))


def pairs(values: dict[str, object] | dict[str, float | None]) -> str:
    return ", ".join(f"{name} {shown(value) or 'undefined'}" for name, value in values.items())


def write_csv(file: IO[str], header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Control characters are spelt out, and text that could start a formula gets an apostrophe."""
    writer = csv.writer(file)
    for row in chain([header], rows):
        writer.writerow(_inert(cell) if isinstance(cell, str) else cell for cell in row)


def _is_control(letter: str) -> bool:
    return (
        unicodedata.category(letter) in _UNSEEN or unicodedata.bidirectional(letter) in _REORDERING
    )


def _inert(text: str) -> str:
    if _NEGATIVE_NUMBER.fullmatch(text):
        return text
    text = _CELL_TEXT.sub(lambda found: plain(found[0]), text)
    return "".join(f"'{part}" if _is_formula(part) else part for part in _CELL_START.split(text))


def _is_formula(cell: str) -> bool:
    start = unicodedata.normalize("NFKC", cell).lstrip(' "')
    return start.startswith(("=", "+", "-", "@", "\t", "\r"))
