"""Which columns of a workbook show 0.12 as 12%. Calamine gives values without their formats."""

import posixpath
import re
import zipfile
from collections import Counter
from collections.abc import Callable
from html import unescape
from pathlib import Path
from typing import Any, TypeVar

from fitting.readers.upload import BLOCK_BYTES, refusing_damage

_Result = TypeVar("_Result")
_BUILT_IN = {"9", "10"}
_LITERAL = re.compile(r'"[^"]*"|\\.')
_ATTRIBUTE = re.compile(r"""(\w+)=(?:"([^"]*)"|'([^']*)')""")
_VALUE_CELL = re.compile(rb"<(?:\w+:)?c ([^<>/]*)>")
_ODS_CELL = re.compile(r"<table:(table-row|table-cell|covered-table-cell)\b([^<>]*)>")


def or_damaged(call: Callable[..., _Result], *arguments: Any) -> _Result:
    """For a library's call alone, so that a bug of ours is not blamed on the workbook."""
    with refusing_damage("a workbook"):
        return call(*arguments)


def percent_columns(path: Path, sheet: str) -> set[int]:
    """Of a zipped workbook, counted from column A. Empty for xlsb, whose formats are binary."""
    with or_damaged(zipfile.ZipFile, path) as archive:
        try:
            read = _of_ods if "content.xml" in archive.namelist() else _of_xlsx
            shown = read(archive, sheet)
        except KeyError:
            return set()
    return {
        column
        for column, is_percent in shown
        if is_percent and shown[column, True] > shown[column, False]
    }


def column_number(letters: bytes) -> int:
    """A is 1."""
    return sum((letter - ord("A") + 1) * 26**at for at, letter in enumerate(reversed(letters)))


def _of_xlsx(archive: zipfile.ZipFile, sheet: str) -> Counter[tuple[int, bool]]:
    """How many of the first numbers of each column are percentages, and how many are not."""
    styles = _text(archive, "xl/styles.xml")
    formats = _BUILT_IN | {
        tag["numFmtId"]
        for tag in _tags(styles, "numFmt")
        if "%" in _LITERAL.sub("", tag["formatCode"])
    }
    cell_styles = _tags(styles.partition("cellXfs")[2].partition("cellXfs")[0], "xf")
    percent = {str(at) for at, tag in enumerate(cell_styles) if tag.get("numFmtId") in formats}
    shown = Counter[tuple[int, bool]]()
    if not percent:
        return shown
    ids = {tag["name"]: tag["id"] for tag in _tags(_text(archive, "xl/workbook.xml"), "sheet")}
    links = _tags(_text(archive, "xl/_rels/workbook.xml.rels"), "Relationship")
    target = {tag["Id"]: tag["Target"] for tag in links}[ids[sheet]]
    member = archive.getinfo(posixpath.join("/xl", target).lstrip("/"))
    with or_damaged(archive.open, member) as file:
        for cell in _VALUE_CELL.findall(or_damaged(file.read, 4 * BLOCK_BYTES)):
            tag = _attributes(cell.decode(errors="replace"))
            if tag.get("t", "n") == "n":
                letters = tag["r"].rstrip("0123456789").encode()[:3]
                shown[column_number(letters) - 1, tag.get("s") in percent] += 1
    return shown


def _of_ods(archive: zipfile.ZipFile, sheet: str) -> Counter[tuple[int, bool]]:
    shown = Counter[tuple[int, bool]]()
    for table in _text(archive, "content.xml").split("<table:table ")[1:]:
        if _attributes(table.partition(">")[0]).get("name") != sheet:
            continue
        column = 0
        for kind, attributes in _ODS_CELL.findall(table[: 4 * BLOCK_BYTES]):
            count = re.search(r'columns-repeated="([0-9]{1,5})"', attributes)
            width = int(count[1]) if count else 1
            if held := re.search('office:value-type="(float|percentage)"', attributes):
                shown.update((column + at, held[1] == "percentage") for at in range(width))
            column = 0 if kind == "table-row" else column + width
    return shown


def _text(archive: zipfile.ZipFile, name: str) -> str:
    return or_damaged(archive.read, archive.getinfo(name)).decode(errors="replace")


def _tags(xml: str, name: str) -> list[dict[str, str]]:
    return [_attributes(tag) for tag in re.findall(rf"<(?:\w+:)?{name}\s([^<]*)>", xml)]


def _attributes(tag: str) -> dict[str, str]:
    return {name: unescape(double or single) for name, double, single in _ATTRIBUTE.findall(tag)}
