"""CSV, TSV and whitespace tables. Arrow parses a tidy file; an untidy one is first rewritten."""

import csv
import re
from collections.abc import Collection
from itertools import islice
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from fitting.readers.cells import CODE, MISSING_TEXT, PLAIN_NUMBER, is_number
from fitting.readers.dialect import decimal_mark, find_delimiter, with_doubled_quotes
from fitting.readers.footer import closing_gaps, without_footer
from fitting.readers.frames import table_from_frame, wanted_as_text
from fitting.readers.layout import Layout, find_layout
from fitting.readers.number_grid import Grid, GridShape, read_grid
from fitting.readers.options import WHITESPACE
from fitting.readers.parsed import Frame, Sheet
from fitting.readers.records import COMMENT, sample
from fitting.readers.upload import Upload
from fitting.tables import Source, Table

_CODE = re.compile(CODE)
_MOST_CODE_COLUMNS = 20
_SMALLEST_BLOCK, _LARGEST_BLOCK = 1 << 20, 1 << 25
_BLOCK_BYTES_PER_COLUMN = 1 << 12
_GRID_BLOCK = 1 << 20
"""Large enough that threads seldom wait for the interpreter lock."""
_HEAD_BYTES = 1 << 16


def read_delimited(upload: Upload, percentages: Collection[int] | None = None) -> Table:
    """For a workbook's sheet, `percentages` are the columns that show 0.12 as 12%."""
    options = upload.options
    upload, quoting = with_doubled_quotes(upload)
    delimiter, skip = find_delimiter(upload)
    gaps = closing_gaps(upload, delimiter)
    upload, footer = without_footer(upload, delimiter, skip)
    rows = sample(upload.path, delimiter, skip)
    upload.limits.check_columns(max((len(row.cells) for row in rows), default=0))
    layout = find_layout(rows, delimiter, options)

    parser = _Parser(upload, layout)
    header = layout.header is not None
    # Between semicolons, whole numbers say nothing of the mark that other data will have.
    decimal = None if delimiter == ";" and not parser.has_marks else parser.decimal
    source = Source(format="csv", delimiter=delimiter, decimal=decimal, header=header)
    sheet = Sheet(
        line_of=lambda row: next(islice(layout.data_rows(upload.path), row, None)).line,
        has_na_gaps=any(
            row.cells[at : at + 1] == ["NA"] for row in layout.rows for at in layout.numeric
        ),
        percentages=percentages,
    )
    table = table_from_frame(Frame(parser.parse(), layout.header, source, sheet=sheet), options)
    return table.with_warnings([*quoting, *layout.warnings, *footer, *gaps])


class _Parser:
    """The first rows say which columns to try as numbers. One that is not comes back as text."""

    def __init__(self, upload: Upload, layout: Layout) -> None:
        self.upload = upload
        self.layout = layout
        self.names = [str(at) for at in range(layout.width)]
        self.block_size = min(
            max(_SMALLEST_BLOCK, _BLOCK_BYTES_PER_COLUMN * layout.width), _LARGEST_BLOCK
        )
        self.spaced = layout.delimiter == WHITESPACE
        self.delimiter = " " if self.spaced else layout.delimiter
        with upload.path.open("rb") as file:
            self.start = sum(map(len, islice(file, layout.skip)))
            self.head = file.read(_HEAD_BYTES)
        even = (row.cells for row in layout.rows if len(row.cells) == layout.width)
        self.sampled = [set(cells).difference(MISSING_TEXT) for cells in zip(*even, strict=True)]
        numbers = [list(cells) for at, cells in enumerate(self.sampled) if at in layout.numeric]
        self.decimal, self.has_marks = decimal_mark(upload, layout.delimiter, numbers, self.start)

    def parse(self) -> pa.Table | Grid:
        layout, options = self.layout, self.upload.options
        sampled = {at: cells for at, cells in enumerate(self.sampled) if cells}
        plain = re.compile(PLAIN_NUMBER[self.decimal or "."])
        numeric = {
            at
            for at, cells in sampled.items()
            if self.decimal
            and all(map(plain.fullmatch, cells))
            and not any(map(_CODE.fullmatch, cells))
        }
        numeric -= wanted_as_text(layout.header, layout.width, options)
        text = {
            at
            for at, cells in sampled.items()
            if at not in numeric and not any(map(is_number, cells))
        }
        codes = _possible_codes({at: sampled[at] for at in numeric})
        is_plain = self.decimal == "." and not options.missing_values and not (self.spaced and text)
        if layout.width == 1 and layout.keeps_blanks:
            return self._parse(self._rewrite(), 0, ",", numeric - codes)
        if is_plain and numeric and len(numeric | text) == layout.width:
            size = self.upload.path.stat().st_size
            shape = GridShape(self.delimiter, layout.width, sorted(text), sorted(codes), size)
            if grid := read_grid(self.upload.line_blocks(self.start, _GRID_BLOCK), shape):
                return grid
        return self._parse_columns(numeric - codes)

    def _parse_columns(self, numeric: set[int]) -> pa.Table:
        """The columns in `numeric` as numbers if Arrow can parse them all, and the rest as text."""
        data = self._parse_as_it_is(numeric)
        if data is None or _has_empty_row(data):
            data = self._parse(self._rewrite(), 0, ",", numeric)
        if _has_line_break(data):
            # An unclosed quote swallows the rows after it without a word from Arrow.
            for _ in self.layout.data_rows(self.upload.path, strict=True):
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
            for row in self.layout.data_rows(self.upload.path):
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
                        decimal_point=self.decimal or ".",
                    ),
                )
        except pa.ArrowInvalid as error:
            if not numeric or "conversion error" not in str(error):
                raise
        return self._parse(path, start, delimiter, set())


def _possible_codes(sampled: dict[int, set[str]]) -> set[int]:
    """The columns of bare digits, in which a later cell may start with a zero."""
    lengths = {
        at: set(map(len, cells)) for at, cells in sampled.items() if "".join(cells).isdecimal()
    }
    codes = {at for at in lengths if max(lengths[at]) > 2}
    if len(codes) > _MOST_CODE_COLUMNS:  # So many are measurements, unless few have one length.
        codes = {at for at in codes if len(lengths[at]) == 1}
    return codes if len(codes) <= _MOST_CODE_COLUMNS else set()


def _skip_if_no_data(row: arrow_csv.InvalidRow) -> str:
    text = row.text.strip()
    return "skip" if not text or COMMENT.match(text) else "error"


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
