"""How a delimited file separates and quotes its cells, and which decimal mark it uses."""

import io
import re
from dataclasses import replace
from itertools import islice

from fitting.errors import InvalidInput
from fitting.readers import cells
from fitting.readers.cells import is_missing, is_number
from fitting.readers.options import WHITESPACE, ReadOptions
from fitting.readers.records import Record, sample, split, usual_width
from fitting.readers.upload import BLOCK_BYTES, Upload

_DELIMITERS = ("\t", ";", "|", ",", WHITESPACE)
_EXCEL_DELIMITER_LINE = re.compile(rb'"?sep=([^\r\n"\x80-\xff])"?\r?\n')
_ESCAPE = re.compile(rb'\\(["\\])')
_LINES_TO_JUDGE = 100
_CELLS_TO_JUDGE = 30


def find_delimiter(upload: Upload) -> tuple[str, int]:
    """The delimiter, and how many lines are known to lie above the table."""
    options = upload.options
    skip = options.skip_rows or 0
    if declared := _EXCEL_DELIMITER_LINE.match(upload.head(16)):
        return options.delimiter or declared[1].decode(), max(skip, 1)
    return options.delimiter or _evenest_delimiter(upload, skip), skip


def with_doubled_quotes(upload: Upload) -> tuple[Upload, list[str]]:
    """The file with `\\"` written as `""`, if only that makes its quotes pair up."""
    head = next(upload.line_blocks(size=4 * BLOCK_BYTES), b"")
    if b"\\" not in head or b'\\"' not in head:
        return upload, []
    if _quotes_pair_up(head, upload.options) or not _quotes_pair_up(_doubled(head), upload.options):
        return upload, []
    path = upload.scratch_file()
    with path.open("wb") as file:
        file.writelines(map(_doubled, upload.line_blocks()))
    return replace(upload, path=path), ["A quote after a backslash was read as part of its cell."]


def decimal_mark(
    upload: Upload, delimiter: str, columns: list[list[str]], start: int
) -> tuple[str | None, bool]:
    """From the first cells of the number columns; and whether any number was seen to have one.

    None leaves it to the whole columns.
    """
    if upload.options.decimal:
        return upload.options.decimal, True
    training = upload.options.training
    marked = {cell for column in columns for cell in column if "." in cell or "," in cell}
    if shown := cells.marks_shown(marked):
        return shown.pop() if len(shown) == 1 else None, True
    if not (marked := set(filter(is_number, marked))):
        may_matter = columns and (delimiter != "," or training)
        later = _later_dotted(upload, delimiter, start) if may_matter else []
        return "." if not later or cells.marks_shown(later) else None, bool(later)
    doubtful = (
        delimiter == ";"
        or any("," in cell for cell in marked)
        or any(map(cells.dots_may_group, columns))
        or (training and training.reading.decimal == ",")
    )
    return None if doubtful else ".", True


def _later_dotted(upload: Upload, delimiter: str, start: int) -> list[str]:
    """The first numbers to have a point, which Arrow would take for decimal without a doubt."""
    edge = rb'\s"' + (b"" if delimiter == WHITESPACE else re.escape(delimiter.encode()))
    dotted = re.compile(rb"(?<![^%s])[-+]?[0-9]*\.[0-9]+(?![^%s])" % (edge, edge))
    fraction = re.compile(rb"\.[0-9]+(?![^%s])" % edge)
    for block in upload.line_blocks(start):
        if fraction.search(block) and (found := dotted.findall(block)):
            return [number.decode() for number in found[:_LINES_TO_JUDGE]]
    return []


def _evenest_delimiter(upload: Upload, skip: int) -> str:
    """The one that gives the evenest rows and the most numbers; for one column, one not used."""
    with upload.path.open(encoding="utf-8") as file:
        lines = list(islice(file, skip, skip + _LINES_TO_JUDGE))
    head, training = "".join(lines), upload.options.training
    trained = [training.reading.delimiter] if training and training.reading.delimiter else []
    used = [mark for mark in (*_DELIMITERS, *trained) if mark in head or mark == WHITESPACE]
    unused = next((mark for mark in (*trained, *",;\t") if mark not in used), "\t")
    if training and any(training.is_header([line.strip().strip('"')]) for line in lines[:1]):
        return unused
    scores = {mark: _score(sample(upload.path, mark, skip), mark) for mark in used}
    best = max(scores, key=scores.__getitem__)
    return best if scores[best] else unused


def _score(rows: list[Record], delimiter: str) -> float:
    width = usual_width(rows)
    rows = [row for row in rows if len(row.cells) == width or not row.is_comment]
    even = [row for row in rows if len(row.cells) == width]
    if width < 2:
        return 0.0
    evenness = len(even) / (len(rows) - rows.index(even[0]))
    judged = even[len(even) // 2 :][:_CELLS_TO_JUDGE]
    texts = [cell for row in judged for cell in row.cells[:_CELLS_TO_JUDGE]]
    numbers = sum(is_number(cell) or is_missing(cell) for cell in texts) / len(texts)
    if delimiter == "," and _is_split_otherwise(rows, even[0]):
        return evenness / 2
    if delimiter != WHITESPACE or numbers == 1:
        return evenness if evenness < 0.5 else evenness + numbers
    # Spaces also occur within cells, so they must do much better than a proper delimiter.
    is_phrases = len(even) < len(rows) and (not numbers or _is_one_name_above_data(rows))
    return 0.0 if evenness < 0.5 or is_phrases else (evenness + numbers) / 4


def _is_split_otherwise(rows: list[Record], first: Record) -> bool:
    """Whether the row above shares another delimiter with the first, whose commas are decimal."""
    above = "".join(rows[max(0, rows.index(first) - 1)].cells) if rows[0] is not first else ""
    return any(0 < above.count(mark) == "".join(first.cells).count(mark) for mark in ";|\t")


def _is_one_name_above_data(rows: list[Record]) -> bool:
    first, second = rows[:2]
    adjacent = second.line == first.line + 1
    return len(first.cells) == 1 and adjacent and any(map(is_number, second.cells))


def _doubled(text: bytes) -> bytes:
    return _ESCAPE.sub(lambda found: b'""' if found[1] == b'"' else found[1], text)


def _quotes_pair_up(head: bytes, options: ReadOptions) -> bool:
    for delimiter in [options.delimiter] if options.delimiter else _DELIMITERS[:-1]:
        try:
            for _ in split(io.StringIO(head.decode(), newline=""), delimiter, strict=True):
                pass
        except InvalidInput:
            continue
        if delimiter.encode() in head:
            return True
    return False
