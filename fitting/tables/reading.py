"""What is remembered of how a file was read, so that other data can be read like it."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from fitting.schema import ResponseModel
from fitting.tables.dates import DateOrder

Percent = Literal["points", "fraction"]


class Reading(ResponseModel):
    """The upload options of the same names, as they were given or found. Columns are by name."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    date_order: DateOrder | None = None
    sheet: str | None = None
    short_rows: bool | None = None
    verbatim: bool = False
    exact_text: bool = False
    missing_values: list[str] = Field(default_factory=list)
    text_columns: list[str] = Field(default_factory=list)
    number_columns: list[str] = Field(default_factory=list)
    percent: dict[str, Percent] = Field(default_factory=dict)
    """For each column of percentages, whether 12% is 12 (`points`) or 0.12 (`fraction`)."""
    units: dict[str, str] = Field(default_factory=dict)
    """For each column that had a unit or a currency beside its numbers, which."""


@dataclass(frozen=True, eq=False)
class Original:
    """The file that a table was read from."""

    content: NDArray[np.uint8] | None
    """Unpacked. None for a file too large to keep."""
    options: dict[str, Any]
    read_for: str | None = None
    """The mark of the model whose training data it was read like."""
