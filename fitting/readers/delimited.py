"""CSV, TSV and whitespace tables. Arrow parses a tidy file; an untidy one is first rewritten."""

import csv
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from fitting.readers.cells import MISSING_TEXT, PLAIN_NUMBER, decimal_mark, is_number
from fitting.readers.frames import INDEX_NAME, Frame, forced_text, table_from_frame, table_from_grid
from fitting.readers.interpretation import Conventions
from fitting.readers.layout import Layout, find_layout, ragged
from fitting.readers.number_grid import Grid, GridShape, read_grid
from fitting.readers.options import WHITESPACE
from fitting.readers.records import COMMENT_STARTS, Record, find_delimiter, records, sample
from fitting.readers.upload import Upload
from fitting.tables import Source, Table

_EXCEL_DELIMITER_LINE = re.compile(rb'"?sep=([^\r\n"\x80-\xff])"?\r?\n')
_SMALLEST_BLOCK, _LARGEST_BLOCK = 1 << 20, 1 << 25
_BLOCK_BYTES_PER_COLUMN = 1 << 12
_GRID_BLOCK = 1 << 20
"""Large enough that threads seldom wait for the interpreter lock."""
_HEAD_BYTES = 1 << 16


def read_delimited(upload: Upload) -> Table:
    layout = _find_layout(upload)
    options = upload.options
    sampled = zip(
        *(row.cells for row in layout.rows if len(row.cells) == layout.width), strict=True
    )
    columns = [set(cells).difference(MISSING_TEXT) for cells in sampled]
    cells = (cell for column in columns if _mostly_numbers(column) for cell in column)
    decimal = options.decimal or decimal_mark(cells, layout.delimiter)

    plain = re.compile(PLAIN_NUMBER[decimal] if decimal else "[+-]?[0-9]+")
    numeric = {at for at, cells in enumerate(columns) if cells and all(map(plain.fullmatch, cells))}
    numeric -= forced_text(layout.header, layout.width, options)
    source = Source(
        format="csv", delimiter=layout.delimiter, decimal=decimal, header=layout.header is not None
    )
    parser = _Parser(upload, layout, decimal or ".")
    line_of = partial(_line_of, upload.path, layout)
    text = {at for at, cells in enumerate(columns) if cells and not any(map(is_number, cells))}
    table = None
    if numeric and len(numeric | text) == layout.width and (grid := parser.parse_grid(text)):
        table = table_from_grid(grid, layout.header, source, Conventions(options, decimal, line_of))
    if table is None:
        frame = Frame(parser.parse(numeric), layout.header, source, line_of)
        table = table_from_frame(frame, options)
    return table.with_warnings(layout.warnings)


def _find_layout(upload: Upload) -> Layout:
    options = upload.options
    delimiter, skip = options.delimiter, options.skip_rows or 0
    if declared := _EXCEL_DELIMITER_LINE.match(upload.head(16)):
        delimiter, skip = delimiter or declared[1].decode(), max(skip, 1)
    delimiter = delimiter or find_delimiter(upload.path, skip)
    rows = sample(upload.path, delimiter, skip)
    upload.limits.check_columns(max((len(row.cells) for row in rows), default=0))
    return find_layout(rows, delimiter, options)


def _mostly_numbers(cells: set[str]) -> bool:
    return 2 * sum(map(is_number, cells)) > len(cells)


def _data_rows(path: Path, layout: Layout, strict: bool = False) -> Iterator[Record]:
    """Every data row at the table's width; a row that cannot be made so is refused."""
    width = layout.width
    named = max((at + 1 for at, name in enumerate(layout.header or ()) if name), default=width)
    for row in records(path, layout.delimiter, layout.skip, strict):
        if row.cells[0].startswith("```"):
            continue
        if len(row.cells) == width:
            yield row
        elif len(row.cells) >= named and not any(row.cells[width:]):
            yield replace(row, cells=(row.cells + [""] * width)[:width])
        elif not row.is_comment:
            raise ragged(row, width)


def _line_of(path: Path, layout: Layout, row: int) -> int:
    return next(islice(_data_rows(path, layout), row, None)).line


class _Parser:
    def __init__(self, upload: Upload, layout: Layout, decimal: str) -> None:
        self.upload = upload
        self.layout = layout
        self.decimal = decimal
        self.names = [str(at) for at in range(layout.width)]
        self.block_size = min(
            max(_SMALLEST_BLOCK, _BLOCK_BYTES_PER_COLUMN * layout.width), _LARGEST_BLOCK
        )
        self.spaced = layout.delimiter == WHITESPACE
        self.delimiter = " " if self.spaced else layout.delimiter
        with upload.path.open("rb") as file:
            self.start = sum(map(len, islice(file, layout.skip)))
            self.head = file.read(_HEAD_BYTES)

    def parse_grid(self, text: set[int]) -> Grid | None:
        """The whole file by the quick way, if it is tidy and no column needs special care."""
        options = self.upload.options
        special = options.missing_values or options.number_columns or options.text_columns
        has_index = any(map(INDEX_NAME.fullmatch, self.layout.header or ()))
        if self.decimal != "." or has_index or special or (self.spaced and text):
            return None
        size = self.upload.path.stat().st_size
        shape = GridShape(self.delimiter, self.layout.width, sorted(text), size)
        return read_grid(self.upload.line_blocks(self.start, _GRID_BLOCK), shape)

    def parse(self, numeric: set[int]) -> pa.Table:
        """The columns in `numeric` as numbers if Arrow can parse them all, and the rest as text."""
        data = self._parse_as_it_is(numeric)
        if data is None or _has_empty_row(data):
            data = self._parse(self._rewrite(), 0, ",", numeric)
        if _has_line_break(data):
            # An unclosed quote swallows the rows after it without a word from Arrow.
            for _ in _data_rows(self.upload.path, self.layout, strict=True):
                pass
        return data

    def _parse_as_it_is(self, numeric: set[int]) -> pa.Table | None:
        padded_quote = re.escape(self.delimiter.encode()) + b' +"|```'
        if re.search(rb"(?m)  |\t|^ | \r?$" if self.spaced else padded_quote, self.head):
            return None
        try:
            return self._parse(self.upload.path, self.start, self.delimiter, numeric)
        except pa.ArrowInvalid:
            return None

    def _rewrite(self) -> Path:
        path = self.upload.scratch_file()
        with path.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file)
            for row in _data_rows(self.upload.path, self.layout):
                self.block_size = max(self.block_size, 4 * writer.writerow(row.cells))
        return path

    def _parse(self, path: Path, start: int, delimiter: str, numeric: set[int]) -> pa.Table:
        types = {
            name: pa.float64() if at in numeric else pa.string()
            for at, name in enumerate(self.names)
        }
        try:
            with pa.OSFile(str(path)) as file:
                file.seek(start)
                return arrow_csv.read_csv(
                    file,
                    arrow_csv.ReadOptions(column_names=self.names, block_size=self.block_size),
                    arrow_csv.ParseOptions(
                        delimiter=delimiter,
                        newlines_in_values=True,
                        invalid_row_handler=_skip_if_no_data,
                    ),
                    arrow_csv.ConvertOptions(
                        column_types=types,
                        null_values=[*MISSING_TEXT, *self.upload.options.missing_values],
                        decimal_point=self.decimal,
                    ),
                )
        except pa.ArrowInvalid as error:
            if not numeric or "conversion error" not in str(error):
                raise
        return self._parse(path, start, delimiter, set())


def _skip_if_no_data(row: arrow_csv.InvalidRow) -> str:
    text = row.text.strip()
    return "skip" if not text or text.startswith(COMMENT_STARTS) else "error"


def _has_empty_row(data: pa.Table) -> bool:
    """A row of bare delimiters is no data but a row of NA is, and only the text can tell."""
    empty = None
    for column in data.itercolumns():
        if pa.types.is_string(column.type):
            blank = pc.equal(pc.utf8_trim_whitespace(column), "")
        else:
            blank = column.is_null()
        empty = blank if empty is None else pc.and_(empty, blank)
        if not pc.any(empty).as_py():
            return False
    return True


def _has_line_break(data: pa.Table) -> bool:
    text = (column for column in data.itercolumns() if pa.types.is_string(column.type))
    return any(pc.any(pc.match_substring(column, "\n")).as_py() for column in text)
