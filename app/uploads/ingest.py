"""Reads an upload in a child process, since a reader may crash on a damaged file."""

from functools import partial
from pathlib import Path

from app.children import in_child
from app.uploads.receiving import Upload
from fitting.errors import InvalidInput
from fitting.readers import ReadLimits, ReadOptions, read_file
from jobs.files import keep_within_room
from jobs.records.datasets import Draft, write_draft
from jobs.settings import Settings

# Arrow imports pandas on first use.
COMMON_MODULES = (__name__, "fitting.readers.delimited", "fitting.readers.libsvm", "pandas")


def ingest(upload: Upload, options: ReadOptions, settings: Settings, scratch: Path) -> Draft:
    limits = ReadLimits(settings.max_decompressed_bytes, settings.max_columns)
    crash = InvalidInput(
        "The reader crashed on this file: it is damaged, or too large for the memory."
    )
    return in_child(partial(_read, upload, options, limits, scratch), crash)


def _read(upload: Upload, options: ReadOptions, limits: ReadLimits, scratch: Path) -> Draft:
    keep_within_room(scratch)
    table = read_file(
        upload.file, labels=upload.labels, options=options, limits=limits, scratch=scratch
    )
    keep_within_room(scratch)
    return write_draft(table, scratch)
