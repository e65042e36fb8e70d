"""Arrow files and streams, Feather, and the way from any typed columns to a table."""

import mmap
from collections.abc import Collection, Iterator

import pyarrow as pa
from pyarrow import feather

from fitting.errors import InvalidInput
from fitting.readers.frames import table_from_frame
from fitting.readers.layout import no_rows
from fitting.readers.parsed import Frame
from fitting.readers.upload import Upload, refusing_damage
from fitting.tables import Source, Table
from fitting.tables.text import quote

# Zstandard's frame, LZ4's, and the kind that both skip; each without its first byte.
_FRAME_MARKS = (b"\xb5\x2f\xfd", b"\x22\x4d\x18", b"\x2a\x4d\x18")
_FIRST_BYTES = (b"\x28", b"\x04", bytes(range(0x50, 0x60)))
_LENGTH_BYTES = 8
_BEYOND_ANY_MEMORY = 1 << 44


def read_arrow(upload: Upload) -> Table:
    upload.limits.check_bytes(sum(_compressed_lengths(upload)))
    with refusing_damage("Arrow"), pa.OSFile(str(upload.path)) as file:
        data = _load(file, upload)
        upload.limits.check_matrix(data.num_rows, data.num_columns)
        data.validate(full=True)
        names = data.column_names
    refuse_nesting(data.schema)
    return table_from_arrow(data.columns, names, "arrow", upload, categories_of(data.schema))


def _load(file: pa.NativeFile, upload: Upload) -> pa.Table:
    head = upload.head(6)
    if head.startswith(b"FEA1"):
        return feather.read_table(file)
    if head == b"ARROW1":
        reader = pa.ipc.open_file(file)
        batches = map(reader.get_batch, range(reader.num_record_batches))
    else:
        batches = reader = pa.ipc.open_stream(file)
    kept, size = [], 0
    for batch in batches:
        upload.limits.check_bytes(size := size + batch.get_total_buffer_size())
        kept.append(batch)
    return pa.Table.from_batches(kept, reader.schema)


def _compressed_lengths(upload: Upload) -> Iterator[int]:
    """Arrow unpacks a batch to tell its size, but each compressed frame follows its full length."""
    with (
        upload.path.open("rb") as file,
        mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content,
    ):
        for mark, first_bytes in zip(_FRAME_MARKS, _FIRST_BYTES, strict=True):
            at = _LENGTH_BYTES
            while (at := content.find(mark, at + 1)) > 0:
                length = int.from_bytes(content[at - 1 - _LENGTH_BYTES : at - 1], "little")
                if content[at - 1] in first_bytes and length < _BEYOND_ANY_MEMORY:
                    yield length


def refuse_nesting(schema: pa.Schema) -> None:
    for field in schema:
        if pa.types.is_nested(field.type):
            raise InvalidInput(
                f"Column {quote(field.name)} holds lists or records. "
                "Spread it over columns of single values, or drop it."
            )


def categories_of(schema: pa.Schema) -> list[int]:
    return [at for at, field in enumerate(schema) if pa.types.is_dictionary(field.type)]


def table_from_arrow(
    columns: list[pa.ChunkedArray],
    names: list[str] | None,
    format: str,
    upload: Upload,
    categorical: Collection[int] = (),
) -> Table:
    if not columns or not len(columns[0]):
        raise no_rows()
    titles = names or [f"x{at + 1}" for at in range(len(columns))]
    frame = Frame(
        pa.table(list(map(_plain, columns, titles)), names=titles),
        names,
        Source(format=format, decimal=upload.options.decimal or "."),
        categorical=frozenset(categorical),
    )
    return table_from_frame(frame, upload.options)


def _plain(column: pa.ChunkedArray, name: str) -> pa.ChunkedArray:
    kind = column.type
    try:
        if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
            return column.cast(pa.float64(), safe=False)
        if pa.types.is_duration(kind):  # A count of the file's own unit.
            return column.cast(pa.int64()).cast(pa.float64(), safe=False)
        if pa.types.is_dictionary(kind):
            return column.cast(pa.dictionary(pa.int32(), pa.string()))
        return column.cast(pa.string())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        raise InvalidInput(
            f"Column {quote(name)} is of the type {quote(str(kind))}, which cannot be read as "
            "numbers, text or dates. Convert it, or drop it."
        ) from None
