"""What a tabular format hands on: its columns as they were parsed."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import pyarrow as pa

from fitting.readers.number_grid import Grid
from fitting.tables import Source


@dataclass(frozen=True)
class Sheet:
    """What is known of a table that people laid out, in a text file or a workbook."""

    line_of: Callable[[int], int]
    """The line of the file that holds a row."""
    has_na_gaps: bool
    """Whether number columns have NA for a gap."""
    percentages: Collection[int] | None
    """In a workbook, the columns that show 0.12 as 12%."""


@dataclass(frozen=True)
class Frame:
    data: pa.Table | Grid
    """Each column is float64 or text."""
    header: list[str] | None
    source: Source
    sheet: Sheet | None = None
    categorical: frozenset[int] = frozenset()
    """The columns that the file itself declares to be categories."""

    @property
    def is_typed(self) -> bool:
        """Whether text is known to be text. JSON often has numbers in quotes, or beside "NA"."""
        return self.sheet is None and self.source.format != "json"
