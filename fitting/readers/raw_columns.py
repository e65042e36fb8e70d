"""Columns between parsing and typing, whichever way they are held."""

from typing import TypeAlias

import numpy as np
import pyarrow as pa

from fitting.readers.distinct import Cells, Mask
from fitting.tables import Floats, Indices

Raw: TypeAlias = Cells | Floats | pa.ChunkedArray
"""A column as it was parsed: text that is yet to be understood, or numbers."""


def take_rows(column: Raw, rows: Indices) -> Raw:
    return column[rows] if isinstance(column, Cells) else as_array(column)[rows]


def as_numbers(column: Raw, decimal: str | None, rows: Indices | None = None) -> Floats:
    if isinstance(column, Cells):
        numerals = column.numerals
        numbers, _ = numerals.parsed(next(iter(numerals.marks_shown), decimal or _grouping(column)))
        return numbers[column.codes if rows is None else column.codes[rows]]
    return as_array(column if rows is None else column.take(rows))


def _grouping(column: Cells) -> str:
    """A mark under which 1.234 and 1,234 are whole, as they must be to add up with 360."""
    return "." if column.matching(".*,.*").any() else ","


def as_array(column: Floats | pa.ChunkedArray) -> Floats:
    return column if isinstance(column, np.ndarray) else column.to_numpy()


def is_text(column: Raw) -> bool:
    if not isinstance(column, Cells):
        return False
    return column.count(column.numerals.words) >= column.count(column.numerals.numbers)


def filled_rows(column: Raw) -> Mask:
    if isinstance(column, Cells):
        return ~column.among([""])[column.codes]
    return ~np.isnan(as_array(column))
