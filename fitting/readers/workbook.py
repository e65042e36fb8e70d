"""Excel and OpenDocument workbooks. A sheet is read as the CSV file it would be saved as."""

import csv
import re
import zipfile
from dataclasses import replace
from typing import Any

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from fitting.errors import InvalidInput
from fitting.readers.cells import AMBIGUOUS_NUMBER
from fitting.readers.delimited import read_delimited
from fitting.readers.layout import no_rows
from fitting.readers.options import ReadOptions
from fitting.readers.percentages import column_number, or_damaged, percent_columns
from fitting.readers.upload import BLOCK_BYTES, Upload
from fitting.tables import Source, Table
from fitting.tables.columns import plain_number
from fitting.tables.text import listing, quote

_AMBIGUOUS = re.compile(AMBIGUOUS_NUMBER)
_FILLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})([0-9]{1,9})"[^<>/]*>')
_BYTES_PER_CELL = 32


def read_workbook(upload: Upload) -> Table:
    is_zip = or_damaged(zipfile.is_zipfile, upload.path)
    if is_zip:
        _check_extents(upload)
    with (
        upload.path.open("rb") as file,
        or_damaged(CalamineWorkbook.from_filelike, file) as workbook,
    ):
        sheet, warnings = _choose_sheet(workbook, _wanted_sheet(workbook, upload.options))
    if sheet.start is None:
        raise no_rows()
    rows = or_damaged(sheet.to_python)
    shown = percent_columns(upload.path, sheet.name) if is_zip else ()
    percentages = {at - sheet.start[1] for at in shown}

    if not upload.options.verbatim:
        _fill_merged(rows, sheet)
    path, mark = upload.scratch_file(), upload.options.decimal or "."
    with path.open("w", encoding="utf-8", newline="") as text:
        text.write("\n" * sheet.start[0])  # So that a line number is a row number.
        writer = csv.writer(text)
        for row in rows:
            writer.writerow([_text(cell, mark) for cell in row])
            upload.limits.check_bytes(text.tell())
    options = upload.options.model_copy(update={"delimiter": ","})
    table = read_delimited(replace(upload, path=path, options=options), percentages)
    source = Source(format="xlsx", sheet=sheet.name, header=table.source.header)
    return replace(table, source=source).with_warnings(warnings)


def _check_extents(upload: Upload) -> None:
    """Calamine holds a sheet's whole rectangle, so one far-off cell can take all the memory."""
    cells = 0
    with or_damaged(zipfile.ZipFile, upload.path) as archive:
        for name in filter(lambda name: name.startswith("xl/worksheets/"), archive.namelist()):
            rows, letters = 0, set[bytes]()
            with or_damaged(archive.open, name) as sheet:
                while block := or_damaged(sheet.read, BLOCK_BYTES):
                    if found := _FILLED_CELL.findall(block):
                        rows = max(rows, int(found[-1][1]))
                        letters.update(column for column, _ in found)
            cells += rows * max(map(column_number, letters), default=0)
    upload.limits.check_bytes(_BYTES_PER_CELL * cells)


def _fill_merged(rows: list[list[Any]], sheet: CalamineSheet) -> None:
    """A cell that is merged downward holds its value for each of its rows."""
    first_row, first_column = sheet.start or (0, 0)
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        top, bottom, at = top - first_row, bottom - first_row, left - first_column
        if (left == right or not at) and 0 <= top < len(rows) and 0 <= at < len(rows[top]):
            for row in rows[top + 1 : bottom + 1]:
                if any(cell != "" for cell in row):
                    row[at] = rows[top][at]


def _wanted_sheet(workbook: CalamineWorkbook, options: ReadOptions) -> str | None:
    trained = options.training.reading.sheet if options.training else None
    has_it = trained and trained.casefold() in map(str.casefold, workbook.sheet_names)
    return trained if has_it and options.sheet is None else options.sheet


def _choose_sheet(
    workbook: CalamineWorkbook, wanted: str | None
) -> tuple[CalamineSheet, list[str]]:
    names = workbook.sheet_names
    if wanted is not None:
        places = {str(at): name for at, name in enumerate(names)}
        places |= {name.casefold(): name for name in names}
        if wanted.casefold() not in places:
            raise InvalidInput(
                f"There is no sheet {quote(wanted)}. The sheets are {listing(names)}.",
                field="sheet",
            )
        return or_damaged(workbook.get_sheet_by_name, places[wanted.casefold()]), []

    sheets = [
        or_damaged(workbook.get_sheet_by_name, about.name)
        for about in workbook.sheets_metadata
        if about.typ == SheetTypeEnum.WorkSheet and about.visible == SheetVisibleEnum.Visible
    ]
    if not (filled := [sheet for sheet in sheets if sheet.start is not None]):
        raise no_rows()
    largest = max(filled, key=lambda sheet: sheet.height * sheet.width)
    others = [sheet.name for sheet in filled if sheet is not largest]
    warning = (
        f"Read the largest sheet, {quote(largest.name)}, and not {listing(others)}. "
        "The upload option sheet picks another."
    )
    return largest, [warning] if others else []


def _text(cell: object, mark: str) -> str:
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, float):
        text = str(plain_number(cell))
        # One more digit keeps 1.234 from being taken for a number with a thousands separator.
        return (text + "0" if _AMBIGUOUS.fullmatch(text) else text).replace(".", mark)
    return " ".join(str(cell).splitlines())
