"""A bounded local copy of remote folders. It may share a folder with a user's own files."""

import fcntl
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_MARK = ".ibcn-cache"
_UNMARKED_OF_FORMAT_1 = re.compile(r"datasets-[0-9a-f]{24}-[0-9a-f]{8}")


class Cache:
    def __init__(self, data_dir: Path, capacity_bytes: int) -> None:
        self._root = data_dir / "cache"
        self._root.mkdir(exist_ok=True)
        self._capacity_bytes = capacity_bytes

    @contextmanager
    def held(self, name: str, source: Path | None = None) -> Iterator[Path | None]:
        """The copy, safe from eviction inside the block. `source` becomes it if there is none."""
        copy = self._path(name)
        with self._locked():
            if source and not copy.exists():
                self._make_room(_size(source))
                (source / _MARK).touch()
                source.replace(copy)
            if copy.exists():
                os.utime(copy)
            yield copy if copy.exists() else None

    def drop(self, name: str) -> None:
        if _is_ours(copy := self._path(name)):
            with self._locked():
                shutil.rmtree(copy, ignore_errors=True)

    def _make_room(self, used: int) -> None:
        """Drop the least recently used."""
        copies = filter(_is_ours, self._root.iterdir())
        for copy in sorted(copies, key=lambda path: -path.stat().st_mtime):
            used += _size(copy)
            if used > self._capacity_bytes:
                shutil.rmtree(copy)

    @contextmanager
    def _locked(self) -> Iterator[None]:
        with self._root.with_suffix(".lock").open("a") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield

    def _path(self, name: str) -> Path:
        return self._root / name.replace("/", "-")


def _is_ours(folder: Path) -> bool:
    # Unlike Path's, this `exists` is content with a folder that it may not enter.
    is_marked = os.path.exists(folder / _MARK)  # noqa: PTH110
    return is_marked or bool(_UNMARKED_OF_FORMAT_1.fullmatch(folder.name))


def _size(folder: Path) -> int:
    return sum(file.stat().st_size for file in folder.iterdir())
