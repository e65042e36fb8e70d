from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Protocol

from jobs.errors import StorageRefused
from jobs.files.scratch import Scratch

_PROBE = "ibcn-storage.check"


class Files(Protocol):
    """Files by name. A file appears whole or not at all, and a folder never changes."""

    scratch: Scratch

    def write(self, name: str, content: bytes) -> None: ...

    def read(self, name: str, start: int = 0, end: int | None = None) -> bytes:
        """Raises FileNotFoundError when there is no such file."""

    def names(self, folder: str) -> list[str]: ...

    def remove(self, name: str) -> None:
        """Remove a file or a folder, if it is there."""

    def put_folder(self, source: Path, name: str) -> None:
        """Take over a flat folder made in scratch space."""

    def local_folder(self, name: str) -> AbstractContextManager[Path]:
        """The folder on this machine's disk. Files mapped inside the block stay valid after it."""


def check_storage(files: Files) -> None:
    """Raises what keeps a job from being saved and read back."""
    files.write(_PROBE, b"ibcn")
    with suppress(FileNotFoundError):  # Another process's check has removed it.
        files.read(_PROBE)
    with suppress(StorageRefused):  # Without the right to delete, storage only fills up sooner.
        files.remove(_PROBE)
