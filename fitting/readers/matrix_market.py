"""MatrixMarket files."""

import re
import shutil
from dataclasses import replace
from typing import Any

from scipy import io

from fitting.errors import InvalidInput
from fitting.readers.matrices import stored_form
from fitting.readers.upload import Upload, refusing_damage
from fitting.tables import Source, Table
from fitting.tables.text import quote

_IN_NUMBERS = b"0123456789eE+-. \t\r\n"
_COMMENT_OR_NUMBERS = re.compile(rb"(?i)(?:[0-9e+\-. \t\r]|nan|inf(?:inity)?)*+(?:%[^\0]*)?")
_LINE_AND_REASON = re.compile(r"Line (\d+): (.*)")


def read_matrix_market(upload: Upload) -> Table:
    return Table(stored_form(_load(_vetted(upload))), Source(format="mtx"))


def _vetted(upload: Upload) -> Upload:
    """SciPy drops what follows a line's last number, and crashes if no line end comes after it."""
    line, block = 1, b""
    for block in upload.line_blocks():
        if block.translate(None, _IN_NUMBERS):
            for at, text in enumerate(block.split(b"\n"), line):
                if not _COMMENT_OR_NUMBERS.fullmatch(text):
                    found = quote(text.decode(errors="replace").strip())
                    raise InvalidInput(f"MatrixMarket line {at}: {found} is not numbers.", line=at)
        line += block.count(b"\n")
    if block.endswith(b"\n"):
        return upload
    with (path := shutil.copyfile(upload.path, upload.scratch_file())).open("ab") as file:
        file.write(b"\n")
    return replace(upload, path=path)


@refusing_damage("MatrixMarket")
def _load(upload: Upload) -> Any:
    try:
        rows, columns, entries, layout, _, _ = io.mminfo(upload.path)
        upload.limits.check_matrix(rows, columns, entries if layout == "coordinate" else None)
        return io.mmread(upload.path, spmatrix=False)
    except (ValueError, OverflowError) as error:
        if located := _LINE_AND_REASON.match(str(error)):
            line = int(located[1])
            raise InvalidInput(f"MatrixMarket line {line}: {located[2]}", line=line) from None
        raise
