"""Parquet files."""

from pyarrow import parquet

from fitting.readers.arrow import categories_of, refuse_nesting, table_from_arrow
from fitting.readers.upload import Upload, refusing_damage
from fitting.tables import Table


def read_parquet(upload: Upload) -> Table:
    with refusing_damage("Parquet"), parquet.ParquetFile(upload.path) as file:
        metadata, schema, names = file.metadata, file.schema_arrow, file.schema_arrow.names
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        size = sum(group.total_byte_size for group in groups)
    upload.limits.check_matrix(metadata.num_rows, metadata.num_columns)
    upload.limits.check_bytes(size)
    refuse_nesting(schema)
    # As a dictionary, a long text that fills many rows is held once.
    with (
        refusing_damage("Parquet"),
        parquet.ParquetFile(upload.path, read_dictionary=names) as file,
    ):
        data = file.read()
        data.validate(full=True)
    return table_from_arrow(data.columns, names, "parquet", upload, categories_of(schema))
