"""The files of Stata, SPSS and SAS, through ReadStat."""

import mmap
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import pyarrow as pa
import pyreadstat

from fitting.errors import InvalidInput
from fitting.readers.arrow import table_from_arrow
from fitting.readers.stat_columns import Package, with_meanings
from fitting.readers.upload import Upload, refusing_damage
from fitting.tables import Table

Read = Callable[..., tuple[Any, Any]]

_BYTES_PER_NUMBER = 8
# Where a file does not count its rows, pyreadstat fills 100,000 for each column that it reads.
_UNCOUNTED_COLUMNS_AT_ONCE = 200
_LONG_TEXT = re.compile(rb"(?s)GSO(?:.{8}|.{12})[\x81\x82](.{4})")
_TRANSPORT_RECORD = 80
_TRANSPORT_MEMBER = re.compile(rb"HEADER RECORD\*{7}MEMB")


def read_dta(upload: Upload) -> Table:
    return _read(upload, "dta", "Stata", pyreadstat.read_dta)


def read_sav(upload: Upload) -> Table:
    return _read(upload, "sav", "SPSS", pyreadstat.read_sav)


def read_por(upload: Upload) -> Table:
    return _read(upload, "por", "SPSS", pyreadstat.read_por)


def read_sas7bdat(upload: Upload) -> Table:
    return _read(upload, "sas7bdat", "SAS", pyreadstat.read_sas7bdat)


def read_xpt(upload: Upload) -> Table:
    """ReadStat would take a cut for the end, and a second dataset for rows of the first."""
    if upload.path.stat().st_size % _TRANSPORT_RECORD:
        raise InvalidInput(
            "The file cannot be read as SAS transport: it is damaged or cut short, as it ends "
            "within a record. Save or download it again."
        )
    if (datasets := len(_find_all(_TRANSPORT_MEMBER, upload))) > 1:
        raise InvalidInput(f"The SAS transport file holds {datasets} datasets. Export one alone.")
    return _read(upload, "xpt", "SAS", pyreadstat.read_xport)


def _read(upload: Upload, format: str, package: Package, library: Read) -> Table:
    read = partial(library, upload.path, disable_datetime_conversion=True)
    encoding, warnings = None if format == "por" else upload.options.encoding, []
    try:
        columns, about = _load(read, encoding, package, upload)
    except InvalidInput as error:
        if encoding or format == "por" or not _is_bad_text(error.__cause__):
            raise
        columns, about = _load(read, encoding := "cp1252", package, upload)
        warnings.append(
            "The file's text is not in the encoding that it should be, and was read as cp1252. "
            "If that is wrong, set the upload option encoding."
        )
    columns, labelled, notes = with_meanings(columns, about, package, upload.options)
    table = table_from_arrow(columns, about.column_names, format, upload, labelled)
    source = table.source.model_copy(update={"encoding": encoding})
    return replace(table, source=source).with_warnings(warnings + notes)


def _is_bad_text(error: BaseException | None) -> bool:
    return isinstance(error, UnicodeError) or "convert string" in str(error)


def _load(
    read: Read, encoding: str | None, package: Package, upload: Upload
) -> tuple[list[pa.ChunkedArray], Any]:
    """In parts that cannot pass the limit by much, however well the file is compressed."""
    read = refusing_damage(package)(partial(read, encoding=encoding) if encoding else read)
    _, about = read(metadataonly=True)
    names, declared = about.column_names, about.number_rows or 0
    if None in names or len(set(names)) < len(names):
        raise InvalidInput(f"The {package} file is damaged: its variables lack distinct names.")
    upload.limits.check_matrix(declared, len(names))
    step = max(1, upload.limits.max_decompressed_bytes // _most_row_bytes(about, package, upload))
    step = min(step, 2**30)
    width = max(1, len(names) if declared else _UNCOUNTED_COLUMNS_AT_ONCE)
    parts: dict[str, list[pa.Array]] = {name: [] for name in names}
    size = 0
    for some in (names[at : at + width] for at in range(0, len(names), width)):
        chosen, rows = some if len(some) < len(names) else None, 0
        while True:
            frame, _ = read(usecols=chosen, row_offset=rows, row_limit=step)
            for name in some:
                is_text = about.readstat_variable_types[name] == "string"
                cells = frame[name].astype("str" if is_text else float)
                parts[name].append(pa.array(cells.to_numpy(), _kind(is_text), from_pandas=True))
                upload.limits.check_bytes(size := size + parts[name][-1].nbytes)
            rows += len(frame)
            if len(frame) < step or rows == declared:
                break
        if rows < declared:
            raise InvalidInput(
                f"The {package} file is damaged or cut short: it has {rows:,} of its "
                f"{declared:,} rows. Save or download it again."
            )
    return [pa.chunked_array(pieces) for pieces in parts.values()], about


def _kind(is_text: bool) -> pa.DataType:
    return pa.large_string() if is_text else pa.float64()


def _most_row_bytes(about: Any, package: Package, upload: Upload) -> int:
    widths, kinds = about.variable_storage_width, about.readstat_variable_types
    size = sum(max(width, _BYTES_PER_NUMBER) for width in widths.values())
    if package == "Stata" and (texts := [*kinds.values()].count("string")):
        # Stata keeps a long text once, and any number of cells may point to it.
        order: Any = "big" if b"<byteorder>MSF" in upload.head(100) else "little"
        lengths = [int.from_bytes(length, order) for length in _find_all(_LONG_TEXT, upload)]
        whole = upload.path.stat().st_size
        size += texts * max((length for length in lengths if length < whole), default=0)
    return max(1, size)


def _find_all(pattern: re.Pattern[bytes], upload: Upload) -> list[bytes]:
    with (
        upload.path.open("rb") as file,
        mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content,
    ):
        return pattern.findall(content)
