"""Typing all of a table's columns, and remembering how."""

import numpy as np
import pyarrow as pa

from fitting.errors import InvalidInput
from fitting.readers.distinct import Cells
from fitting.readers.interpretation import Conventions, Interpreter
from fitting.readers.margins import Margins
from fitting.readers.options import ReadOptions
from fitting.readers.parsed import Frame
from fitting.tables import Column, Source, Table, TextColumn
from fitting.tables.columns import as_text, sentinels
from fitting.tables.reading import Percent, Reading
from fitting.tables.training import Role

_REMEMBERED = {
    "date_order",
    "encoding",
    "sheet",
    "short_rows",
    "verbatim",
    "exact_text",
    "missing_values",
}


class Typing:
    """Gives each column to an `Interpreter`, in the role that an option or a model has for it."""

    def __init__(self, frame: Frame, margins: Margins, names: Table, options: ReadOptions) -> None:
        self.frame = frame
        self.columns = margins.columns
        self.names = names
        self.options = options
        self.as_text = {names.locate(name, "text_columns") for name in options.text_columns}
        self.as_numbers = {names.locate(name, "number_columns") for name in options.number_columns}
        self.roles: dict[int, Role] = dict(
            options.training.roles(names) if options.training else {}
        )
        self.roles |= dict.fromkeys(self.as_numbers, "number or gap")
        self.percentages = frame.sheet.percentages if frame.sheet else None
        self.warnings: list[str] = []
        self.percent: dict[str, Percent] = {}
        self.units: dict[str, str] = {}
        self.decimal = frame.source.decimal or self._mark_shown()
        self.conventions = Conventions(
            options,
            self.decimal,
            frame.source.delimiter if len(self.columns) > 1 else None,
            margins.line if frame.sheet else None,
            has_na_gaps=bool(frame.sheet and frame.sheet.has_na_gaps),
        )

    def column(self, position: int, at: int) -> Column | pa.ChunkedArray:
        name, column = self.names.name(position), self.columns[at]
        is_fraction = at in (self.percentages or ())
        scale = self.options.percent or ("points" if self.percentages is None else "fraction")
        if isinstance(column, Cells):
            interpreter = Interpreter(
                name, column, self.conventions, "fraction" if is_fraction else scale
            )
            column = self._interpreted(interpreter, position, at)
            self.warnings += interpreter.warnings
            self.decimal = self.decimal or interpreter.mark
            if interpreter.unit == "%":
                self.percent[name] = scale
            elif interpreter.unit:
                self.units[name] = interpreter.unit
        elif position in self.as_text:
            numbers = np.asarray(column)
            return as_text(
                np.where(np.isin(numbers, sentinels(self.options.missing_values)), np.nan, numbers)
            )
        if is_fraction and not isinstance(column, TextColumn):
            self.percent[name] = scale
            return column if scale == "fraction" else np.round(100 * np.asarray(column), 12)
        return column

    def reading(self, source: Source) -> Reading:
        is_workbook = self.percentages is not None
        return Reading(
            **self.options.model_dump(include=_REMEMBERED),
            delimiter=None if is_workbook else source.delimiter,
            decimal=source.decimal
            if self.frame.sheet and not is_workbook
            else self.options.decimal,
            header=self.frame.header is not None,
            text_columns=[*map(self.names.name, sorted(self.as_text))],
            number_columns=[*map(self.names.name, sorted(self.as_numbers))],
            percent=self.percent,
            units=self.units,
        )

    def _interpreted(self, interpreter: Interpreter, position: int, at: int) -> Column:
        if position in self.as_text:
            return interpreter.as_text()
        if position in self.roles:
            return interpreter.in_role(self.roles[position])
        if at in self.frame.categorical:
            return interpreter.as_text()
        try:
            return interpreter.as_stored() if self.frame.is_typed else interpreter.by_content()
        except InvalidInput:
            if not self.roles or not self.options.training:
                raise
            return interpreter.as_text()  # No prediction waits on a column that it does not use.

    def _mark_shown(self) -> str | None:
        numerals = [
            column.numerals for column in self.columns.values() if isinstance(column, Cells)
        ]
        shown = {
            mark
            for each in numerals
            if each.numbers.sum() > each.words.sum()
            for mark in each.marks_shown
        }
        return shown.pop() if len(shown) == 1 else None
