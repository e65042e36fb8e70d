"""JSON and JSON Lines: from rows to typed columns."""

from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

import pyarrow as pa

from fitting.errors import InvalidInput
from fitting.readers.arrow import table_from_arrow
from fitting.readers.json_shapes import Rows, find_rows
from fitting.readers.upload import Upload
from fitting.tables import Table
from fitting.tables.columns import plain_number
from fitting.tables.text import counted, listing, quote

Record = dict[str, Any]

_ROWS_AT_ONCE = 10_000


def read_json(upload: Upload) -> Table:
    try:
        rows = find_rows(upload.path.read_text(encoding="utf-8"))
        records, is_named, warnings = _records(rows, upload.options.header)
        chunks, lists = _columns(records, upload)
    except RecursionError:
        raise InvalidInput("The JSON is nested too deeply to be a table.") from None
    except UnicodeEncodeError as error:
        raise InvalidInput(
            f"The JSON text {quote(error.object)} has half of a surrogate pair. Mend or remove it."
        ) from None
    if lists and not chunks:
        raise InvalidInput(
            f"The JSON has only lists, in {listing(lists)}. Give each value a key of its own."
        )
    if lists:
        warnings.append(f"Left out {listing(lists)}: a list is not one value for a row.")
    columns = [_joined(parts) for parts in chunks.values()]
    table = table_from_arrow(columns, list(chunks) if is_named else None, "json", upload)
    return table.with_warnings([*rows.warnings, *warnings])


def _records(rows: Rows, header: bool | None) -> tuple[Iterator[Record], bool, list[str]]:
    """Each row by key, whether the keys are names, and a warning if that was guessed."""
    first = list(islice(rows.values, 1))
    values: Iterator[Any] = chain(first, rows.values)
    if not first or isinstance(first[0], dict):
        return (_flat(_an_object(row, at), at) for at, row in enumerate(values, 1)), True, []
    cells, names, warnings = _as_list(first[0]), rows.names, []
    if names is None and header is None and len(cells) > 1 and {*map(type, cells)} == {str}:
        header = True
        warnings.append(
            f"Read the first row, {listing(cells)}, as names. The upload option header settles it."
        )
    if names is None and header:
        names, values = [_text(cell) or "" for cell in cells], rows.values
    keys = [f"x{at + 1}" for at in range(len(cells))] if names is None else names
    if len(set(keys)) < len(keys):
        raise InvalidInput(f"The JSON's column names repeat: {listing(keys)}. Make them differ.")
    records = (_flat(_by_position(row, keys, at), at) for at, row in enumerate(values, 1))
    return records, names is not None, warnings


def _as_list(row: Any) -> list[Any]:
    return row if isinstance(row, list) else [row]


def _an_object(row: Any, number: int) -> Record:
    if not isinstance(row, dict):
        raise InvalidInput(f"Row {number:,} of the JSON is not an object, as the first is.")
    return row


def _by_position(row: Any, keys: list[str], number: int) -> Record:
    if len(cells := _as_list(row)) != len(keys):
        raise InvalidInput(
            f"Row {number:,} of the JSON has {counted(len(cells), 'value')} for "
            f"{counted(len(keys), 'column')}. Write null for a missing value."
        )
    return dict(zip(keys, cells, strict=True))


def _flat(record: Record, number: int) -> Record:
    """With `{"a": {"b": 1}}` as `{"a.b": 1}`."""
    if dict not in map(type, record.values()):
        return record
    flat: Record = {}
    for key, value in record.items():
        cells = {key: value}
        if isinstance(value, dict):
            cells = {f"{key}.{name}": cell for name, cell in _flat(value, number).items()}
        if twice := [name for name in cells if name in flat]:
            raise InvalidInput(f"Row {number:,} of the JSON has {quote(twice[0])} twice.")
        flat |= cells
    return flat


def _columns(
    records: Iterator[Record], upload: Upload
) -> tuple[dict[str, list[pa.Array]], list[str]]:
    """The pieces of each column, and the keys that hold lists."""
    chunks: dict[str, list[pa.Array]] = {}
    lists: dict[str, None] = {}
    rows = 0
    while batch := list(islice(records, _ROWS_AT_ONCE)):
        keys = dict.fromkeys(chain(chunks, chain.from_iterable(batch)))
        upload.limits.check_matrix(rows + len(batch), len(keys))
        for key in keys:
            key.encode()
            cells = [record.get(key) for record in batch]
            kinds = set(map(type, cells)) - {type(None)}
            if list in kinds:
                lists[key] = None
            elif key not in lists:
                piece = pa.array(cells if kinds <= {float} else list(map(_text, cells)))
                chunks.setdefault(key, [pa.nulls(rows)]).append(piece)
        rows += len(batch)
    # A null where other rows have an object is a gap in that object's columns.
    parents = {key.rpartition(".")[0] for key in chunks}
    gaps = {key for key in parents & chunks.keys() if {p.type for p in chunks[key]} == {pa.null()}}
    kept = {key: parts for key, parts in chunks.items() if key not in lists and key not in gaps}
    return kept, list(lists)


def _joined(parts: list[pa.Array]) -> pa.ChunkedArray:
    kind = pa.string() if any(part.type == pa.string() for part in parts) else pa.float64()
    return pa.chunked_array([part.cast(kind) for part in parts])


def _text(cell: Any) -> str | None:
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, float):
        return str(plain_number(cell)) if cell == cell else None
    return None if cell is None else str(cell)
