"""Storage in an object store, through fsspec, with a bounded local cache of folders."""

import fcntl
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import fsspec

from fitting.errors import ReportedError
from jobs.errors import StartupError, Unavailable
from jobs.files.scratch import Scratch, full_disk_reported


class RemoteFiles:
    def __init__(self, url: str, data_dir: Path, cache_bytes: int) -> None:
        try:
            # Other machines write here too, so a remembered listing would be wrong.
            self._files, root = fsspec.url_to_fs(url, use_listings_cache=False)
        except (ImportError, ValueError) as error:
            raise StartupError(
                f"IBCN_STORAGE_URL cannot be used: {error}. For s3://, install the s3 extra."
            ) from error
        self._root = root.rstrip("/")
        self.scratch = Scratch(data_dir)
        self._cache = data_dir / "cache"
        self._cache.mkdir(exist_ok=True)
        self._cache_bytes = cache_bytes

    def write(self, name: str, content: bytes) -> None:
        with _outage_reported():
            self._files.pipe_file(self._path(name), content)

    def read(self, name: str, start: int = 0, end: int | None = None) -> bytes:
        with _outage_reported():
            return self._files.cat_file(self._path(name), start=start or None, end=end)

    def names(self, folder: str) -> list[str]:
        with _outage_reported():
            paths = self._files.find(self._path(folder))
        return [path.removeprefix(f"{self._root}/") for path in paths]

    def remove(self, name: str) -> None:
        with suppress(FileNotFoundError), _outage_reported():
            self._files.rm(self._path(name), recursive=True)
        with self._cache_locked():
            shutil.rmtree(self._cached(name), ignore_errors=True)

    def put_folder(self, source: Path, name: str) -> None:
        with _outage_reported():
            for file in source.iterdir():
                self._files.put_file(str(file), self._path(f"{name}/{file.name}"))
        with self._cache_locked():
            self._admit(source, name)

    @contextmanager
    def local_folder(self, name: str) -> Iterator[Path]:
        cached = self._cached(name)
        with self._cache_locked():
            if cached.exists():
                os.utime(cached)
                yield cached
                return
        with self.scratch.folder() as scratch:
            download = self._download(name, scratch / "download")
            with self._cache_locked():
                self._admit(download, name)
                yield cached

    def _download(self, name: str, target: Path) -> Path:
        files = self.names(name)
        if not files:
            raise FileNotFoundError(name)
        target.mkdir()
        with _outage_reported(), full_disk_reported():
            for file in files:
                self._files.get_file(self._path(file), str(target / Path(file).name))
        return target

    def _admit(self, source: Path, name: str) -> None:
        """Move a folder into the cache, and drop the least recently used ones to make room."""
        if self._cached(name).exists():
            return
        used = _size(source)
        for folder in sorted(self._cache.iterdir(), key=lambda path: -path.stat().st_mtime):
            used += _size(folder)
            if used > self._cache_bytes:
                shutil.rmtree(folder)
        source.replace(self._cached(name))

    @contextmanager
    def _cache_locked(self) -> Iterator[None]:
        with self._cache.with_suffix(".lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield

    def _cached(self, name: str) -> Path:
        return self._cache / name.replace("/", "-")

    def _path(self, name: str) -> str:
        return f"{self._root}/{name}"


def _size(folder: Path) -> int:
    return sum(file.stat().st_size for file in folder.iterdir())


@contextmanager
def _outage_reported() -> Iterator[None]:
    try:
        yield
    except (FileNotFoundError, ReportedError):
        raise
    except Exception as error:  # Each fsspec backend has its own exceptions.
        raise Unavailable(
            f"The storage service failed ({type(error).__name__}). Try again shortly."
        ) from error
