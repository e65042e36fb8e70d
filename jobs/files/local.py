"""Storage in a folder: written aside, flushed to the disk, then renamed into place."""

import fcntl
import os
import shutil
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

from jobs.files.faults import storage_call
from jobs.files.scratch import Scratch, require_room


class LocalFiles:
    def __init__(self, root: str) -> None:
        self._root = Path(root).resolve()
        self.scratch = Scratch(self._root)

    def write(self, name: str, content: bytes) -> None:
        with self.scratch.folder() as folder, storage_call(writing=True):
            require_room(folder, len(content), for_accepted_work=True)
            draft = folder / "draft"
            draft.write_bytes(content)
            self._publish(draft, name)

    def read(self, name: str, start: int = 0, end: int | None = None) -> bytes:
        with self._at(name) as path, path.open("rb") as file:
            file.seek(start)
            return file.read(-1 if end is None else end - start)

    def names(self, folder: str) -> list[str]:
        with storage_call():
            return [f"{folder}/{path.name}" for path in (self._root / folder).glob("*")]

    def remove(self, name: str) -> None:
        with suppress(FileNotFoundError), self._at(name) as path:
            if path.is_dir():
                shutil.rmtree(path)
            else:
                path.unlink()

    def put_folder(self, source: Path, name: str) -> None:
        with storage_call(writing=True):
            for file in source.iterdir():
                _flush(file)
            require_room(source)
            self._publish(source, name)

    def local_folder(self, name: str) -> AbstractContextManager[Path]:
        return self._at(name)

    @contextmanager
    def _at(self, name: str) -> Iterator[Path]:
        try:
            with storage_call():
                yield self._root / name
        except FileNotFoundError:
            self.scratch.check_in_place()
            raise

    def _publish(self, draft: Path, name: str) -> None:
        target = self._root / name
        new_folders = [folder for folder in target.parents if not folder.exists()]
        target.parent.mkdir(parents=True, exist_ok=True)
        _flush(draft)
        draft.replace(target)
        for entry in (target, *new_folders):
            _flush(entry.parent)


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
        # On macOS, fsync stops at the drive's own cache. Not every file system can do more.
        if full_sync := getattr(fcntl, "F_FULLFSYNC", None):
            with suppress(OSError):
                fcntl.fcntl(descriptor, full_sync)
    finally:
        os.close(descriptor)
