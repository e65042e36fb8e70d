"""Unpack a file, tell its format, and hand it to that format's reader."""

import logging
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path

import numpy as np

from fitting.errors import InvalidInput, ReportedError
from fitting.readers.decoding import decode
from fitting.readers.detection import HEAD_BYTES, binary_format, text_format
from fitting.readers.formats import Format
from fitting.readers.options import ReadLimits, ReadOptions
from fitting.readers.unpacking import unpack
from fitting.readers.upload import Upload
from fitting.tables import Column, Table
from fitting.tables.reading import Original
from fitting.tables.text import counted, listing
from fitting.tables.training import Training

_TYPED_OPTIONS = (
    *("missing_values", "text_columns", "number_columns", "exact_text"),
    *("decimal", "percent", "date_order", "verbatim"),
)
_SHEET_OPTIONS = (
    *("header", "header_rows", "skip_rows", "skip_footer", "short_rows"),
    *_TYPED_OPTIONS,
)
_STAT_OPTIONS = ("encoding", *_TYPED_OPTIONS)
_TEXT_FORMATS = ("csv", "libsvm", "arff", "mtx", "json")
_VARIABLE_OPTIONS = ("matrix_variable", "label_variable")
LARGEST_KEPT_BYTES = 32 << 20
"""A larger file is not kept beside its table, whose storage it would double."""


@dataclass(frozen=True)
class _Reader:
    title: str
    module: str
    function: str
    options: tuple[str, ...] = ()

    def load(self) -> Callable[[Upload], Table]:
        """Imported on use, so that an upload waits only for the libraries it needs."""
        return getattr(import_module(f"fitting.readers.{self.module}"), self.function)


_READERS: dict[Format, _Reader] = {
    "csv": _Reader(
        "CSV", "delimited", "read_delimited", ("encoding", "delimiter", *_SHEET_OPTIONS)
    ),
    "libsvm": _Reader("LIBSVM", "libsvm", "read_libsvm", ("encoding", "zero_based")),
    "arff": _Reader("ARFF", "arff", "read_arff", ("encoding",)),
    "mtx": _Reader("MatrixMarket", "matrix_market", "read_matrix_market", ("encoding",)),
    "parquet": _Reader("Parquet", "parquet", "read_parquet", _TYPED_OPTIONS),
    "xlsx": _Reader("a workbook", "workbook", "read_workbook", ("sheet", *_SHEET_OPTIONS)),
    "npy": _Reader(".npy", "numpy_files", "read_npy"),
    "npz": _Reader(".npz", "numpy_files", "read_npz", _VARIABLE_OPTIONS),
    "mat": _Reader(".mat", "matlab", "read_mat", _VARIABLE_OPTIONS),
    "json": _Reader("JSON", "json_files", "read_json", ("encoding", "header", *_TYPED_OPTIONS)),
    "arrow": _Reader("Arrow", "arrow", "read_arrow", _TYPED_OPTIONS),
    "dta": _Reader("Stata", "stat_files", "read_dta", _STAT_OPTIONS),
    "sav": _Reader("SPSS", "stat_files", "read_sav", _STAT_OPTIONS),
    "por": _Reader("portable SPSS", "stat_files", "read_por", _TYPED_OPTIONS),
    "xpt": _Reader("SAS", "stat_files", "read_xpt", _STAT_OPTIONS),
    "sas7bdat": _Reader("SAS", "stat_files", "read_sas7bdat", _STAT_OPTIONS),
}
# Text labels give no sign of a header or of one column, but their number shows what is right.
_WAYS_TO_READ_LABELS = (
    ReadOptions(),
    ReadOptions(header=False),
    ReadOptions(delimiter="\t"),
    ReadOptions(delimiter="\t", header=False),
)


def read_file(
    path: Path,
    *,
    labels: Path | None = None,
    options: ReadOptions,
    limits: ReadLimits,
    scratch: Path,
    training: Training | None = None,
) -> Table:
    """Raises InvalidInput or TooLarge for a file that is no dataset. Leaves `scratch` as it was."""
    scratch.mkdir(parents=True, exist_ok=True)
    with _owning_bugs(), tempfile.TemporaryDirectory(dir=scratch) as folder:
        table = _read(Upload(path, options, limits, Path(folder)), training)
        if labels is None:
            return table
        if table.label is not None:
            raise InvalidInput(
                "The data file has labels of its own. Leave out the labels file.", field="labels"
            )
        try:
            column, warnings = _read_labels(
                Upload(labels, options, limits, Path(folder)), table.rows
            )
        except ReportedError as error:
            detail = f"In the labels file: {error.detail}"
            raise type(error)(detail, field="labels", line=error.line) from None
    name = "label"
    while table.find(name) is not None:
        name += "s"
    return table.with_labels(name, column).with_warnings(warnings)


def read_again(table: Table, training: Training, limits: ReadLimits, scratch: Path) -> Table:
    """The table's file, read as this training data was. The table itself if no file was kept."""
    original = table.original
    if not original or original.content is None or original.read_for == training.mark:
        return table
    with tempfile.TemporaryDirectory(dir=scratch) as folder:
        path = Path(folder, "original")
        path.write_bytes(original.content.data)
        options = ReadOptions.model_validate(original.options | {"member": None})
        again = read_file(path, options=options, limits=limits, scratch=scratch, training=training)
    if table.label is None:
        return again
    fits = again.rows == table.rows
    return again.with_labels(table.label, table.column(table.width)) if fits else table


@contextmanager
def _owning_bugs() -> Iterator[None]:
    """An error that no reader meant to raise is logged as ours, and not blamed on the file."""
    try:
        yield
    except (ReportedError, OSError, MemoryError):
        raise
    except Exception as error:
        logging.getLogger(__name__).exception("A reader failed.")
        raise ReportedError(
            "The reader failed on this file through a fault of its own. "
            "The server's log has the details."
        ) from error


def _read(upload: Upload, training: Training | None) -> Table:
    options = upload.options
    unpacked = unpack(
        upload if training is None else replace(upload, options=options.like(training))
    )
    table = _read_unpacked(unpacked.upload, unpacked.format)
    source = table.source.model_copy(update={"member": unpacked.member})
    original = None
    if table.reading:
        path = unpacked.upload.path
        content = np.fromfile(path, np.uint8) if path.stat().st_size <= LARGEST_KEPT_BYTES else None
        given = options.model_dump(exclude_defaults=True)
        original = Original(content, given, training.mark if training else None)
    return replace(table, source=source, original=original).with_warnings(unpacked.warnings)


def _read_unpacked(upload: Upload, zipped_format: Format | None) -> Table:
    head = upload.head(HEAD_BYTES)
    if not head:
        raise InvalidInput("The file is empty. Check the export or download that made it.")
    format = upload.options.format or zipped_format or binary_format(head)
    if format is not None and format not in _TEXT_FORMATS:
        return _read_as(format, upload)
    decoded = decode(upload)
    format = format or text_format(decoded.upload.head(HEAD_BYTES).decode(errors="ignore"))
    table = _read_as(format, decoded.upload)
    source = table.source.model_copy(update={"encoding": decoded.encoding})
    return replace(table, source=source).with_warnings(decoded.warnings)


def _read_as(format: Format, upload: Upload) -> Table:
    reader = _READERS[format]
    table = reader.load()(upload)
    if not table.rows or not table.width:
        raise InvalidInput(
            f"The data has {counted(table.rows, 'row')} and {counted(table.width, 'column')}. "
            "It needs at least one of each."
        )
    upload.limits.check_columns(table.width)
    given = upload.options.model_dump(exclude_defaults=True, exclude={"format", *reader.options})
    warning = f"Ignored upload options that do not apply to {reader.title}: {listing(list(given))}."
    return table.with_warnings([warning] if given and not upload.options.training else [])


def _read_labels(upload: Upload, rows: int) -> tuple[Column, list[str]]:
    unpacked = unpack(replace(upload, options=ReadOptions()))
    errors = []
    for options in _WAYS_TO_READ_LABELS:
        try:
            table = _read_unpacked(replace(unpacked.upload, options=options), unpacked.format)
            return _label_column(table, rows), [*unpacked.warnings, *table.warnings]
        except InvalidInput as error:
            errors.append(error)
    raise errors[0]


def _label_column(table: Table, rows: int) -> Column:
    if table.rows == rows and (table.column_count == 1 or table.default_target is not None):
        return table.column(table.default_target or 0)
    if table.numbers.shape == (1, rows) and isinstance(table.numbers, np.ndarray):
        return table.numbers[0]
    raise InvalidInput(
        f"Found {counted(table.rows, 'row')} of {counted(table.column_count, 'column')}, but the "
        f"data has {counted(rows, 'row')}. Give one label for each, one a line."
    )
