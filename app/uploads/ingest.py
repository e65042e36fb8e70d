"""Reads an upload in a child process, since a reader may crash on a damaged file."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from app.children import in_child
from app.uploads.receiving import Upload
from fitting.errors import InvalidInput
from fitting.readers import ReadLimits, ReadOptions, read_file
from fitting.tables.training import Training
from jobs.files import keep_within_room
from jobs.records.datasets import Draft, write_draft
from jobs.settings import Settings

# Arrow imports pandas on first use.
COMMON_MODULES = (__name__, "fitting.readers.delimited", "fitting.readers.libsvm", "pandas")


def ingest(
    upload: Upload,
    options: ReadOptions,
    settings: Settings,
    scratch: Path,
    find_training: Callable[[], Training] | None = None,
) -> Draft:
    """The child calls `find_training`, since a model can take long to parse."""
    limits = ReadLimits(settings.max_decompressed_bytes, settings.max_columns)
    crash = InvalidInput(
        "The reader crashed on this file: it is damaged, or too large for the memory."
    )
    return in_child(partial(_read, upload, options, limits, scratch, find_training), crash)


def _read(
    upload: Upload,
    options: ReadOptions,
    limits: ReadLimits,
    scratch: Path,
    find_training: Callable[[], Training] | None,
) -> Draft:
    keep_within_room(scratch)
    training = find_training() if find_training else None
    table = read_file(
        upload.file,
        labels=upload.labels,
        options=options,
        limits=limits,
        scratch=scratch,
        training=training,
    )
    keep_within_room(scratch)
    return write_draft(table, scratch)
