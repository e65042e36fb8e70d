"""Parquet files."""

import pyarrow as pa
from pyarrow import parquet

from fitting.errors import InvalidInput
from fitting.readers.frames import Frame, table_from_frame
from fitting.readers.layout import no_rows
from fitting.readers.upload import Upload
from fitting.tables import Source, Table
from fitting.tables.text import quote


def read_parquet(upload: Upload) -> Table:
    with parquet.ParquetFile(upload.path) as file:
        metadata, schema = file.metadata, file.schema_arrow
    upload.limits.check_matrix(metadata.num_rows, metadata.num_columns)
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    upload.limits.check_bytes(sum(group.total_byte_size for group in groups))
    for field in schema:
        if pa.types.is_nested(field.type):
            raise InvalidInput(
                f"Column {quote(field.name)} holds lists or records. "
                "Spread it over columns of single values, or drop it."
            )
    if not metadata.num_rows or not metadata.num_columns:
        raise no_rows()

    # As a dictionary, a long text that fills many rows is held once.
    with parquet.ParquetFile(upload.path, read_dictionary=schema.names) as file:
        data = file.read()
    data.validate(full=True)
    frame = Frame(
        pa.table([_plain(column) for column in data.columns], names=schema.names),
        schema.names,
        Source(format="parquet", decimal=upload.options.decimal or "."),
        categorical=frozenset(
            at for at, field in enumerate(schema) if pa.types.is_dictionary(field.type)
        ),
    )
    return table_from_frame(frame, upload.options)


def _plain(column: pa.ChunkedArray) -> pa.ChunkedArray:
    kind = column.type
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        return column.cast(pa.float64(), safe=False)
    return column if pa.types.is_dictionary(kind) else column.cast(pa.string())
