"""Storage in a folder: written aside, flushed to the disk, then renamed into place."""

import os
import shutil
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

from jobs.files.scratch import Scratch, full_disk_reported


class LocalFiles:
    def __init__(self, root: str) -> None:
        self._root = Path(root).resolve()
        self.scratch = Scratch(self._root)

    def write(self, name: str, content: bytes) -> None:
        with self.scratch.folder() as folder:
            draft = folder / "draft"
            draft.write_bytes(content)
            self._publish(draft, name)

    def read(self, name: str, start: int = 0, end: int | None = None) -> bytes:
        with (self._root / name).open("rb") as file:
            file.seek(start)
            return file.read(-1 if end is None else end - start)

    def names(self, folder: str) -> list[str]:
        return [f"{folder}/{path.name}" for path in (self._root / folder).glob("*")]

    def remove(self, name: str) -> None:
        path = self._root / name
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink(missing_ok=True)

    def put_folder(self, source: Path, name: str) -> None:
        with full_disk_reported():
            for file in source.iterdir():
                _flush(file)
            self._publish(source, name)

    def local_folder(self, name: str) -> AbstractContextManager[Path]:
        return nullcontext(self._root / name)

    def _publish(self, draft: Path, name: str) -> None:
        target = self._root / name
        target.parent.mkdir(parents=True, exist_ok=True)
        _flush(draft)
        draft.replace(target)
        _flush(target.parent)


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
