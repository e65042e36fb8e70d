"""From Arrow columns of numbers or raw text to a table: names, types and the index column."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fitting.readers.cells import MISSING_TEXT
from fitting.readers.interpretation import Cells, Conventions
from fitting.readers.number_grid import Grid
from fitting.readers.options import ReadOptions
from fitting.tables import Floats, Source, Table, TextColumn
from fitting.tables.text import listing

INDEX_NAME = re.compile(r"|Unnamed: 0(\.\d+)?|__index_level_\d+__")
_CELLS_AT_ONCE = 1 << 20
_FEWEST_ROWS_AT_ONCE = 256
_MOST_WARNINGS = 20


@dataclass(frozen=True)
class Frame:
    data: pa.Table
    """Each column is float64, or text that is yet to be understood."""
    header: list[str] | None
    source: Source
    line_of: Callable[[int], int] | None = None
    """The line of the file that holds a row."""
    categorical: frozenset[int] = frozenset()
    """The columns that the file itself declares to be categories."""


def table_from_frame(frame: Frame, options: ReadOptions) -> Table:
    header, width = frame.header, frame.data.num_columns
    conventions = Conventions(options, frame.source.decimal, frame.line_of)
    as_text = forced_text(header, width, options) | frame.categorical
    as_numbers = _locate(header, width, options.number_columns, "number_columns")
    kept, warnings = _kept_columns(frame)
    names, renamed = unique_names([header[at] if header else "" for at in kept])

    numeric, text = [], {}
    for position, at in enumerate(kept):
        column = frame.data.column(at)
        if at in as_text or (column := _quickly_parsed(column, conventions)).type != pa.float64():
            cells = Cells(names[position], column, conventions)
            column = cells.as_text() if at in as_text else cells.interpret(at in as_numbers)
            warnings += cells.warnings
        if isinstance(column, TextColumn):
            text[position] = column
        else:
            numeric.append(column)
    return Table(
        _matrix(numeric, frame.data.num_rows, options.missing_values),
        frame.source,
        apart=text,
        header=names if header else None,
        warnings=renamed + _capped(warnings),
    )


def table_from_grid(
    grid: Grid, header: list[str] | None, source: Source, conventions: Conventions
) -> Table | None:
    """None if a text column turns out to hold numbers, which then belong in the matrix."""
    names, renamed = unique_names(header or [""] * (grid.numbers.shape[1] + len(grid.text)))
    text, warnings = {}, []
    for at, column in grid.text.items():
        cells = Cells(names[at], column, conventions)
        text[at] = cells.interpret(force_numbers=False)
        warnings += cells.warnings
        if not isinstance(text[at], TextColumn):
            return None
    return Table(
        grid.numbers,
        source,
        apart=text,
        header=names if header else None,
        warnings=renamed + _capped(warnings),
    )


def _capped(warnings: list[str]) -> list[str]:
    more = len(warnings) - _MOST_WARNINGS
    return warnings if more <= 0 else [*warnings[:-more], f"And {more:,} more such warnings."]


def unique_names(header: Sequence[str]) -> tuple[list[str], list[str]]:
    """A name of its own for every column, and a warning if some had to be changed."""
    given = [unicodedata.normalize("NFC", " ".join(name.split())) for name in header]
    taken, names, changed = set(given), dict[str, None](), []
    for at, name in enumerate(given, 1):
        if not name or name in names:
            repeated, name = bool(name), f"{name}_{at}" if name else f"x{at}"
            while name in taken:
                name += "_"
            taken.add(name)
            changed += [name] if repeated else []
        names[name] = None
    return list(names), [f"Renamed repeated column names: {listing(changed)}."] if changed else []


def forced_text(header: list[str] | None, width: int, options: ReadOptions) -> set[int]:
    return _locate(header, width, options.text_columns, "text_columns")


def _locate(header: list[str] | None, width: int, references: list[str], option: str) -> set[int]:
    """Positions count from the first column that is kept, as they do in the summary."""
    index = int(bool(header and INDEX_NAME.fullmatch(header[0])))
    outline = Table(
        np.empty((0, width - index)), Source(format=""), header=header and header[index:]
    )
    return {outline.locate(reference, option) + index for reference in references}


def _kept_columns(frame: Frame) -> tuple[list[int], list[str]]:
    """All but a pandas or R index, and the empty columns that stray delimiters make."""
    columns, header = frame.data.columns, frame.header
    kept = list(range(len(columns)))
    if header is None:
        while len(kept) > 1 and _is_empty(columns[kept[-1]]):
            kept.pop()
        return kept, []
    kept = [at for at in kept if header[at] or not _is_empty(columns[at])] or kept
    index = [
        at
        for at in kept
        if (header[at] or at == 0) and INDEX_NAME.fullmatch(header[at]) and _is_index(columns[at])
    ]
    if not index or len(index) == len(kept):
        return kept, []
    warning = "Left out the unnamed column of row labels, as pandas and R write one."
    return [at for at in kept if at not in index], [warning]


def _is_empty(column: pa.ChunkedArray) -> bool:
    if column.type == pa.string():
        return not pc.any(pc.not_equal(pc.utf8_trim_whitespace(column), "")).as_py()
    return column.null_count == len(column)


def _is_index(column: pa.ChunkedArray) -> bool:
    if column.type == pa.float64():
        return bool(pc.all(pc.equal(column, pc.floor(column))).as_py())
    return True


def _quickly_parsed(column: pa.ChunkedArray, conventions: Conventions) -> pa.ChunkedArray:
    """Text that is nothing but plain numbers, as numbers; any other column as it is."""
    if column.type == pa.string() and conventions.decimal == ".":
        markers = pa.array([*MISSING_TEXT, *conventions.options.missing_values])
        with suppress(pa.ArrowInvalid):
            for part in (column[:100], column):
                parsed = pc.if_else(pc.is_in(part, markers), None, part).cast(pa.float64())
            return parsed
    return column


def _matrix(columns: list[pa.ChunkedArray | Floats], rows: int, missing: list[str]) -> Floats:
    """Filled a few rows at a time: a column at a time would miss the cache on every cell."""
    matrix = np.empty((rows, len(columns)))
    if not columns:
        return matrix
    sentinels = []
    for spelling in missing:
        with suppress(ValueError):
            sentinels.append(float(spelling))
    data = pa.table(columns, names=[str(at) for at in range(len(columns))])
    start = 0
    for batch in data.to_batches(max(_FEWEST_ROWS_AT_ONCE, _CELLS_AT_ONCE // len(columns))):
        if batch.num_rows:
            block = matrix[start : start + batch.num_rows]
            block[:] = batch.to_tensor(null_to_nan=True, row_major=False).to_numpy()
            if sentinels:
                block[np.isin(block, sentinels)] = np.nan
            start += batch.num_rows
    return matrix
