"""MatrixMarket files."""

import re

from scipy import io

from fitting.errors import InvalidInput
from fitting.readers.matrices import stored_form
from fitting.readers.upload import Upload
from fitting.tables import Source, Table

_LINE_AND_REASON = re.compile(r"Line (\d+): (.*)")


def read_matrix_market(upload: Upload) -> Table:
    try:
        rows, columns, entries, layout, _, _ = io.mminfo(upload.path)
        upload.limits.check_matrix(rows, columns, entries if layout == "coordinate" else None)
        matrix = io.mmread(upload.path, spmatrix=False)
    except (ValueError, OverflowError) as error:
        if located := _LINE_AND_REASON.match(str(error)):
            line = int(located[1])
            raise InvalidInput(f"MatrixMarket line {line}: {located[2]}", line=line) from None
        raise
    return Table(stored_form(matrix), Source(format="mtx"))
