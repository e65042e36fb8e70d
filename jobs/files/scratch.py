"""Local space for files that are not yet whole."""

import errno
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from jobs.errors import StorageFull

_NO_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def full_disk_reported() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in _NO_SPACE:
            raise
        raise StorageFull(
            "The server's disk is full, so nothing was saved. "
            "Delete datasets or jobs, or give the server more space, and try again."
        ) from error


class Scratch:
    def __init__(self, parent: Path) -> None:
        self._root = parent / "scratch"
        self._root.mkdir(parents=True, exist_ok=True)

    @contextmanager
    def folder(self) -> Iterator[Path]:
        with full_disk_reported(), tempfile.TemporaryDirectory(dir=self._root) as name:
            yield Path(name)

    def clear(self, older_than_seconds: float = 0) -> None:
        """Remove what killed processes left."""
        for entry in self._root.iterdir():
            with suppress(FileNotFoundError):
                if entry.stat().st_mtime <= time.time() - older_than_seconds:
                    shutil.rmtree(entry, ignore_errors=True)
