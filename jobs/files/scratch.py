"""Local space for files that are not yet whole. It may share a folder with a user's own files."""

import errno
import re
import resource
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from jobs.files.faults import disk_is_full, full_disk_reported, storage_call
from jobs.settings import MIB

_OURS = re.compile(r"ibcn-[0-9a-f]{32}")
_SIGNS_OF_USE = ("scratch", "jobs", "datasets", "cache")


def reserve_bytes(folder: Path) -> int:
    """What new data leaves free of a disk: half for accepted jobs, and half for Redis."""
    return min(256 * MIB, shutil.disk_usage(folder).total // 5)


def room(folder: Path, *, for_accepted_work: bool = False) -> int:
    reserve = reserve_bytes(folder) // (2 if for_accepted_work else 1)
    return shutil.disk_usage(folder).free - reserve


def require_room(folder: Path, size: int = 0, *, for_accepted_work: bool = False) -> None:
    """A disk with no room at all would stop Redis, and then nothing could be deleted."""
    if size >= room(folder, for_accepted_work=for_accepted_work):
        raise disk_is_full()


def keep_within_room(folder: Path) -> None:
    """From now on, no file of this process can grow past the room that is left."""
    require_room(folder)
    soft, hard = resource.getrlimit(resource.RLIMIT_FSIZE)
    limit = room(folder) if soft == resource.RLIM_INFINITY else min(soft, room(folder))
    resource.setrlimit(resource.RLIMIT_FSIZE, (max(limit, 0), hard))


class Scratch:
    def __init__(self, parent: Path) -> None:
        self.root = parent / "scratch"

    def create(self) -> None:
        with storage_call(writing=True):
            self.root.mkdir(parents=True, exist_ok=True)

    def check_in_place(self) -> None:
        """A mount that is lost leaves an empty folder, which must not pass for new storage."""
        with storage_call(writing=True):
            if not any((self.root.parent / name).exists() for name in _SIGNS_OF_USE):
                raise FileNotFoundError(errno.ENOENT, "no sign of use")

    @contextmanager
    def folder(self) -> Iterator[Path]:
        self.check_in_place()
        folder = self.root / f"ibcn-{secrets.token_hex(16)}"
        with storage_call(writing=True):
            folder.mkdir(0o700, parents=True)
        try:
            with full_disk_reported():
                yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    def clear(self, older_than_seconds: float = 0) -> None:
        """Remove what killed processes left."""
        for entry in self.root.glob("ibcn-*"):
            with suppress(FileNotFoundError):
                is_stale = entry.stat().st_mtime <= time.time() - older_than_seconds
                if is_stale and _OURS.fullmatch(entry.name):
                    shutil.rmtree(entry, ignore_errors=True)
