from contextlib import AbstractContextManager
from pathlib import Path
from typing import Protocol

from jobs.files.scratch import Scratch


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
