"""From columns of numbers or raw text to a table. Every tabular format ends here."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fitting.errors import InvalidInput
from fitting.readers.cells import CODE, MISSING_TEXT
from fitting.readers.distinct import Cells
from fitting.readers.interpretation import Conventions, Interpreter
from fitting.readers.margins import Margins, Raw
from fitting.readers.names import outline, unique_names
from fitting.readers.number_grid import Grid
from fitting.readers.options import ReadOptions
from fitting.tables import Column, Floats, Source, Table, TextColumn
from fitting.tables.columns import as_text, sentinels
from fitting.tables.reading import Percent, Reading
from fitting.tables.training import Role

_CELLS_AT_ONCE = 1 << 20
_FEWEST_ROWS_AT_ONCE = 256
_MOST_WARNINGS = 20
_REMEMBERED = {
    "date_order",
    "encoding",
    "sheet",
    "short_rows",
    "verbatim",
    "exact_text",
    "missing_values",
}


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


def table_from_frame(frame: Frame, options: ReadOptions) -> Table:
    if options.training and options.training.reading.decimal == "," and not frame.sheet:
        frame = replace(frame, source=frame.source.model_copy(update={"decimal": options.decimal}))
    margins = _locate(frame, options)
    header = frame.header and [frame.header[at] for at in margins.columns]
    names, renamed = unique_names(header or [""] * len(margins.columns))
    typing = _Typing(frame, margins, outline(header and names, len(names)), options)
    columns = [typing.column(position, at) for position, at in enumerate(margins.columns)]

    text = {at: column for at, column in enumerate(columns) if isinstance(column, TextColumn)}
    numeric = [column for column in columns if not isinstance(column, TextColumn)]
    rows = len(columns[0])
    source = frame.source.model_copy(update={"decimal": typing.decimal})
    numbers = _grid_numbers(frame, numeric)
    return Table(
        _matrix(numeric, rows, options) if numbers is None else numbers,
        source,
        apart=text,
        header=names if header else None,
        warnings=renamed + margins.warnings + _capped(typing.warnings),
        reading=typing.reading(source),
    )


def wanted_as_text(header: list[str] | None, width: int, options: ReadOptions) -> set[int]:
    """The columns whose spelling must outlast parsing, wherever row labels and notes lie."""
    if not options.text_columns and not options.training:
        return set()
    table = outline(header and unique_names(header)[0], width)
    roles = options.training.roles(table) if options.training else {}
    wanted = {at for at, role in roles.items() if not isinstance(role, str)}
    found = [table.find(name) for name in options.text_columns]
    if None in found or (wanted and header and not all(header)):
        return set(range(width))
    return wanted | {at for at in found if at is not None}


def _locate(frame: Frame, options: ReadOptions) -> Margins:
    margins = Margins(
        _raw_columns(frame, options), frame.header, frame.sheet.line_of if frame.sheet else None
    )
    is_untidy = frame.sheet is not None and not options.verbatim
    if is_untidy:
        margins.drop_side_notes()
    margins.drop_empty_columns()
    if is_untidy:
        margins.drop_repeated_headers()
        margins.drop_comments()
        margins.drop_totals(frame.source.decimal)
        margins.fill_labels_down()
    if not options.verbatim:
        margins.drop_row_labels()
    return margins


def _raw_columns(frame: Frame, options: ReadOptions) -> dict[int, Raw]:
    if isinstance(frame.data, Grid):
        grid = frame.data
        numbers = iter(grid.numbers.T)
        width = grid.numbers.shape[1] + len(grid.text)
        return {
            at: Cells.of(grid.text[at], options.missing_values)
            if at in grid.text
            else next(numbers)
            for at in range(width)
        }
    spelled = wanted_as_text(frame.header, frame.data.num_columns, options) | frame.categorical
    may_parse = not frame.is_typed and frame.source.decimal == "."
    columns: dict[int, Raw] = {}
    for at, column in enumerate(frame.data.columns):
        if may_parse and column.type == pa.string() and at not in spelled:
            column = _quickly_parsed(column, options)
        columns[at] = (
            column if column.type == pa.float64() else Cells.of(column, options.missing_values)
        )
    return columns


class _Typing:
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


def _capped(warnings: list[str]) -> list[str]:
    more = len(warnings) - _MOST_WARNINGS
    return warnings if more <= 0 else [*warnings[:-more], f"And {more:,} more such warnings."]


def _quickly_parsed(column: pa.ChunkedArray, options: ReadOptions) -> pa.ChunkedArray:
    """Text that is nothing but plain numbers, as numbers; any other column as it is."""
    markers = pa.array([*MISSING_TEXT, *options.missing_values])
    try:
        for part in (column[:100], column):
            parsed = pc.if_else(pc.is_in(part, markers), None, part).cast(pa.float64())
    except pa.ArrowInvalid:
        return column
    zeros = column.filter(pc.starts_with(column, "0"))
    return column if pc.any(pc.match_substring_regex(zeros, f"^{CODE}$")).as_py() else parsed


def _grid_numbers(frame: Frame, columns: list[pa.ChunkedArray | Floats]) -> Floats | None:
    """The grid's own matrix, which needs no copy, if these are still its columns."""
    grid = frame.data
    if not isinstance(grid, Grid) or len(columns) != grid.numbers.shape[1]:
        return None
    return (
        grid.numbers if all(np.may_share_memory(each, grid.numbers) for each in columns) else None
    )


def _matrix(columns: list[pa.ChunkedArray | Floats], rows: int, options: ReadOptions) -> Floats:
    """Filled a few rows at a time: a column at a time would miss the cache on every cell."""
    matrix = np.empty((rows, len(columns)))
    if not columns:
        return matrix
    missing = sentinels(options.missing_values)
    step = max(_FEWEST_ROWS_AT_ONCE, _CELLS_AT_ONCE // len(columns))
    names = [str(at) for at in range(len(columns))]
    for first in range(0, rows, step):
        start = first
        for batch in pa.table(
            [column[first : first + step] for column in columns], names=names
        ).to_batches():
            if batch.num_rows:
                block = matrix[start : start + batch.num_rows]
                block[:] = batch.to_tensor(null_to_nan=True, row_major=False).to_numpy()
                if missing:
                    block[np.isin(block, missing)] = np.nan
                start += batch.num_rows
    return matrix
