"""The notes below a table, which are cut off before anything else is read."""

import io
import os
import re
import shutil
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from itertools import pairwise

from fitting.readers.body import Body
from fitting.readers.cells import is_number
from fitting.readers.options import WHITESPACE
from fitting.readers.records import Record, sample, split
from fitting.readers.upload import Upload
from fitting.tables.text import counted, quote

_TAIL_BYTES = 1 << 15
_BYTES_PER_LINE = 1 << 12
_NOTE = re.compile(r"^[*#(\[\u2020\u00a9]|\w ?[:\uff1a](?![0-9])")
_MORE_WORDS = 3


def without_footer(upload: Upload, delimiter: str, skip: int) -> tuple[Upload, list[str]]:
    options = upload.options
    if options.skip_footer == 0 or (options.verbatim and options.skip_footer is None):
        return upload, []
    start, lines = _tail(
        upload, delimiter, _TAIL_BYTES + _BYTES_PER_LINE * (options.skip_footer or 0)
    )
    warnings = []
    if options.skip_footer:
        kept = _trimmed(_trimmed(lines, delimiter)[: -options.skip_footer], delimiter)
    else:
        rows = [row for row in split(map(bytes.decode, lines), delimiter) if any(row.cells)]
        body = cache(lambda: Body(sample(upload.path, delimiter, skip) or rows, delimiter, options))
        if not (notes := _notes(rows, body)):
            return upload, []
        kept = lines[: rows[-len(notes) - 1].last_line]
        if told := [row for row in notes if not row.is_comment or len(row.cells) == body().width]:
            text = " ".join(told[0].filled)
            warnings.append(
                f"Left out {counted(len(told), 'line')} below the table, starting with "
                f"{quote(text)}. The upload option skip_footer overrides this."
            )
    path = shutil.copyfile(upload.path, upload.scratch_file())
    os.truncate(path, start + sum(map(len, kept)))
    return replace(upload, path=path), warnings


def closing_gaps(upload: Upload, delimiter: str) -> list[str]:
    """Spreadsheets pad a table with rows of bare delimiters, which a model might be asked about."""
    if not upload.options.training:
        return []
    _, lines = _tail(upload, delimiter, _TAIL_BYTES)
    if not any(delimiter.encode() in line for line in lines[len(_trimmed(lines, delimiter)) :]):
        return []
    return [
        "Rows of empty cells at the end of the file get no prediction. "
        "If they are data, write NA in their cells."
    ]


def _tail(upload: Upload, delimiter: str, size: int) -> tuple[int, list[bytes]]:
    """The last lines, from one that starts a row, and where they start."""
    with upload.path.open("rb") as file:
        if file.seek(max(0, upload.path.stat().st_size - size)):
            file.readline()
        start, text = file.tell(), file.read()
    lines = io.BytesIO(text).readlines()
    if start and text.count(b'"') % 2:
        inside = next(at for at, line in enumerate(lines, 1) if line.count(b'"') % 2)
        return start + sum(map(len, lines[:inside])), lines[inside:]
    return start, lines


def _trimmed(lines: list[bytes], delimiter: str) -> list[bytes]:
    blank = b" \t\r\n" + (b"" if delimiter == WHITESPACE else delimiter.encode())
    end = len(lines)
    while end and not lines[end - 1].strip(blank):
        end -= 1
    return lines[:end]


def _notes(rows: list[Record], body: Callable[[], Body]) -> list[Record]:
    """The last rows, from one that is plainly a note, if none of them is like the data."""
    first = len(rows)
    for above, row in reversed(list(pairwise(rows[1:]))):
        if all(map(is_number, row.filled[:2])) or not _may_be_note(row, body()):
            break
        if _is_plainly_note(row, row.line > above.last_line + 1, body()):
            first = rows.index(row)
    return rows[first:]


def _may_be_note(row: Record, body: Body) -> bool:
    """A few cells that start with words which the data does not have."""
    label, at = row.filled[0], row.cells.index(row.filled[0])
    if row.is_comment and len(row.cells) != body.width:
        return True
    words, numbers = body.words_and_numbers(row.cells)
    if is_number(label) or body.is_missing(label):
        return bool(words) and len(row.filled) == 2  # A footnote, or the key to a mark.
    if at < body.width and body.columns[at].count(label) > 1:
        return False
    if body.delimiter == WHITESPACE or len(row.cells) != body.width:
        # A sentence falls into cells at its spaces or commas.
        return len(words) > len(numbers) or len(row.filled) <= 2
    if len(body.used) == 1:
        return bool(words)
    if numbers:
        is_pair = len(row.filled) == 2 and (len(body.used) > 2 or label.endswith(":"))
        return is_pair or len(words) > len(numbers)
    has_gaps = any(map(body.is_missing, row.filled))
    few = len(row.filled) <= max(2, len(body.used) / 2) and len(row.filled) < len(body.used)
    return not has_gaps and (few or len(words) == len(body.numeric) > 0)


def _is_plainly_note(row: Record, is_apart: bool, body: Body) -> bool:
    label, at = row.filled[0], row.cells.index(row.filled[0])
    others = [cell for cell in body.columns[min(at, body.width - 1)] if cell != label]
    words, numbers = body.words_and_numbers(row.cells)
    is_marked = _NOTE.search(label) and 2 * sum(map(bool, map(_NOTE.search, others))) <= len(others)
    longest = max((len(cell.split()) for cell in others), default=0)
    is_sentence = len(label.split()) >= _MORE_WORDS + longest and (words or len(row.filled) == 1)
    # A long name beside gaps may be a row to predict.
    is_prose = is_marked or (is_sentence and (words or not body.options.training))
    if numbers:
        is_label = at in body.numeric
        return (is_apart and bool(is_prose or is_label)) or (is_label and label.endswith(":"))
    is_alone = len(row.cells) == 1 < body.width and not body.options.short_rows
    is_alone |= words == row.filled == [label] and len(body.used) > 1
    return bool(is_apart or is_prose or is_alone or row.is_comment)
