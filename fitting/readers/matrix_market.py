"""MatrixMarket files."""

import re
from typing import Any

from scipy import io

from fitting.errors import InvalidInput
from fitting.readers.matrices import stored_form
from fitting.readers.upload import Upload, refusing_damage
from fitting.tables import Source, Table

_LINE_AND_REASON = re.compile(r"Line (\d+): (.*)")


def read_matrix_market(upload: Upload) -> Table:
    return Table(stored_form(_load(upload)), Source(format="mtx"))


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
