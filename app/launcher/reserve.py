"""Disk space held for Valkey, which stops when it cannot write."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

from jobs.files.scratch import reserve_bytes, room
from jobs.settings import MIB

_LARGEST_BYTES = 32 * MIB


class Reserve:
    """Our own writes leave room, but something else may fill the disk."""

    def __init__(self, folder: Path) -> None:
        self._file = folder / "ibcn-reserve"
        self._size = min(_LARGEST_BYTES, reserve_bytes(folder) // 2)

    def tend(self) -> None:
        """Give the space up when the disk is all but full, and take it again once it is not."""
        folder = self._file.parent
        if shutil.disk_usage(folder).free < self._size // 4:
            self._file.unlink(missing_ok=True)
        elif not self._file.exists() and room(folder) > 2 * self._size:
            with suppress(OSError):
                # Zeros would take no space on a file system that compresses.
                self._file.write_bytes(os.urandom(self._size))
