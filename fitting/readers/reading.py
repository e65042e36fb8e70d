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
from fitting.readers.upload import Upload, refusing_damage
from fitting.tables import Column, Table
from fitting.tables.text import counted, listing

_COLUMN_OPTIONS = ("missing_values", "text_columns", "number_columns", "exact_text")
_SHEET_OPTIONS = ("header", "skip_rows", *_COLUMN_OPTIONS)
_TYPED_OPTIONS = ("decimal", *_COLUMN_OPTIONS)
_STAT_OPTIONS = ("encoding", *_TYPED_OPTIONS)
_TEXT_FORMATS = ("csv", "libsvm", "arff", "mtx", "json")
_VARIABLE_OPTIONS = ("matrix_variable", "label_variable")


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
        "CSV", "delimited", "read_delimited", ("encoding", "delimiter", "decimal", *_SHEET_OPTIONS)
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
) -> Table:
    """Raises InvalidInput or TooLarge for a file that is no dataset. Leaves `scratch` as it was."""
    scratch.mkdir(parents=True, exist_ok=True)
    with _owning_bugs(), tempfile.TemporaryDirectory(dir=scratch) as folder:
        table = _read(Upload(path, options, limits, Path(folder)))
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


def _read(upload: Upload) -> Table:
    unpacked = unpack(upload)
    table = _read_unpacked(unpacked.upload, unpacked.format)
    source = table.source.model_copy(update={"member": unpacked.member})
    return replace(table, source=source).with_warnings(unpacked.warnings)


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
    read = reader.load()
    # Every other reader guards its own calls to libraries.
    table = refusing_damage(reader.title)(read)(upload) if format == "xlsx" else read(upload)
    if not table.rows or not table.width:
        raise InvalidInput(
            f"The data has {counted(table.rows, 'row')} and {counted(table.width, 'column')}. "
            "It needs at least one of each."
        )
    upload.limits.check_columns(table.width)
    given = upload.options.model_dump(exclude_defaults=True, exclude={"format", *reader.options})
    warning = f"Ignored upload options that do not apply to {reader.title}: {listing(list(given))}."
    return table.with_warnings([warning] if given else [])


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
