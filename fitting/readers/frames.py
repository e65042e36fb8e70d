"""From columns of numbers or raw text to a table. Every tabular format ends here."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fitting.readers.cells import CODE, MISSING_TEXT
from fitting.readers.distinct import Cells
from fitting.readers.margins import Margins
from fitting.readers.names import outline, unique_names
from fitting.readers.number_grid import Grid
from fitting.readers.options import ReadOptions
from fitting.readers.parsed import Frame
from fitting.readers.raw_columns import Raw
from fitting.readers.roles import Typing
from fitting.tables import Floats, Table, TextColumn
from fitting.tables.columns import sentinels

_CELLS_AT_ONCE = 1 << 20
_FEWEST_ROWS_AT_ONCE = 256
_MOST_WARNINGS = 20


def table_from_frame(frame: Frame, options: ReadOptions) -> Table:
    if options.training and options.training.reading.decimal == "," and not frame.sheet:
        frame = replace(frame, source=frame.source.model_copy(update={"decimal": options.decimal}))
    margins = _locate(frame, options)
    header = frame.header and [frame.header[at] for at in margins.columns]
    names, renamed = unique_names(header or [""] * len(margins.columns))
    typing = Typing(frame, margins, outline(header and names, len(names)), options)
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
        margins.drop_dividers()
        margins.drop_comments()
        margins.drop_totals(frame.source.decimal, needs_word=options.training is not None)
        margins.warn_of_lone_labels()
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
    columns: dict[int, Raw] = {}
    for at, column in enumerate(frame.data.columns):
        if not frame.is_typed and column.type == pa.string() and at not in spelled:
            column = _quickly_parsed(column, options, frame.source.decimal)
        columns[at] = (
            column if column.type == pa.float64() else Cells.of(column, options.missing_values)
        )
    return columns


def _capped(warnings: list[str]) -> list[str]:
    more = len(warnings) - _MOST_WARNINGS
    return warnings if more <= 0 else [*warnings[:-more], f"And {more:,} more such warnings."]


def _quickly_parsed(
    column: pa.ChunkedArray, options: ReadOptions, decimal: str | None
) -> pa.ChunkedArray:
    """Text that is nothing but plain numbers, as numbers; any other column as it is."""
    markers = pa.array([*MISSING_TEXT, *options.missing_values])
    try:
        for part in (column[:100], column):
            if options.missing_values or not _is_digits(part):
                part = pc.if_else(pc.is_in(part, markers), None, part)
                if decimal != "." and not _is_digits(part):
                    return column
            parsed = part.cast(pa.float64())
    except pa.ArrowInvalid:
        return column
    zeros = column.filter(pc.starts_with(column, "0"))
    return column if pc.any(pc.match_substring_regex(zeros, f"^{CODE}$")).as_py() else parsed


def _is_digits(column: pa.ChunkedArray) -> bool:
    return bool(pc.all(pc.ascii_is_decimal(column)).as_py())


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
