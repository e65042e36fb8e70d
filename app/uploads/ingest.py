"""Reads an upload in a process of its own.

A reader can then hold the interpreter lock, take gigabytes or crash on a damaged file, and the
API goes on answering.
"""

import multiprocessing
import multiprocessing.forkserver
from multiprocessing.connection import Connection
from pathlib import Path

from app.uploads.receiving import Upload
from fitting.errors import InvalidInput, ReportedError, TooLarge
from fitting.readers import ReadLimits, ReadOptions, read_file
from jobs.files import full_disk_reported
from jobs.records.datasets import Draft, write_draft
from jobs.settings import Settings

_processes = multiprocessing.get_context("forkserver")


def warm_up() -> None:
    """Import the readers once, in the process from which each reading process is forked."""
    # Arrow imports pandas on first use.
    common_readers = ["fitting.readers.delimited", "fitting.readers.libsvm", "pandas"]
    _processes.set_forkserver_preload(["__main__", __name__, *common_readers])
    multiprocessing.forkserver.ensure_running()


def ingest(upload: Upload, options: ReadOptions, settings: Settings, scratch: Path) -> Draft:
    limits = ReadLimits(settings.max_decompressed_bytes, settings.max_columns)
    answers, answer = _processes.Pipe(duplex=False)
    process = _processes.Process(
        target=_read, args=(answer, upload, options, limits, scratch), daemon=True
    )
    with answers:
        with answer:
            process.start()
        try:
            outcome: Draft | ReportedError = answers.recv()
        except EOFError:
            outcome = InvalidInput(
                "The reader crashed on this file: it is damaged, or too large for the memory."
            )
        process.join()
    if isinstance(outcome, ReportedError):
        raise outcome
    return outcome


def _read(
    answer: Connection, upload: Upload, options: ReadOptions, limits: ReadLimits, scratch: Path
) -> None:
    try:
        with full_disk_reported():
            table = read_file(
                upload.file, labels=upload.labels, options=options, limits=limits, scratch=scratch
            )
            answer.send(write_draft(table, scratch))
    except ReportedError as error:
        answer.send(error)
    except MemoryError:
        answer.send(TooLarge("The data does not fit in the server's memory."))
