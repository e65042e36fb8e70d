"""Storage in an object store, through fsspec."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import fsspec

from jobs.errors import StartupError
from jobs.files.base import check_storage
from jobs.files.cache import Cache
from jobs.files.faults import storage_call
from jobs.files.scratch import Scratch

# s3fs and botocore would each try five times, for minutes in all.
_S3_OPTIONS = {
    "config_kwargs": {"connect_timeout": 2, "read_timeout": 4, "retries": {"total_max_attempts": 2}}
}
_WRITE_SECONDS, _SLOWEST_BYTES_A_SECOND = 15, 100_000


class RemoteFiles:
    def __init__(self, url: str, data_dir: Path, cache_bytes: int) -> None:
        is_s3 = url.startswith(("s3://", "s3a://"))
        try:
            # Other machines write here too, so a remembered listing would be wrong.
            self._files, root = fsspec.url_to_fs(
                url, use_listings_cache=False, **_S3_OPTIONS if is_s3 else {}
            )
        except (ImportError, ValueError) as error:
            raise StartupError(
                f"IBCN_STORAGE_URL cannot be used: {error}. For s3://, install the s3 extra."
            ) from error
        self._read_options = {}
        if is_s3:
            self._files.retries = 1
            # Else it asks for the size first, and that answer cannot tell a missing bucket.
            self._read_options["max_concurrency"] = 1
        self._root = root.rstrip("/")
        self.scratch = Scratch(data_dir)
        self.scratch.create()
        with storage_call(writing=True):
            self._cache = Cache(data_dir, cache_bytes)

    def write(self, name: str, content: bytes) -> None:
        with storage_call(writing=True):
            self._files.pipe_file(self._path(name), content, **self._patience(len(content)))

    def read(self, name: str, start: int = 0, end: int | None = None) -> bytes:
        with storage_call():
            path = self._path(name)
            return self._files.cat_file(path, start=start or None, end=end, **self._read_options)

    def names(self, folder: str) -> list[str]:
        with storage_call():
            paths = self._files.find(self._path(folder))
        return [path.removeprefix(f"{self._root}/") for path in paths]

    def remove(self, name: str) -> None:
        with suppress(FileNotFoundError), storage_call():
            self._cache.drop(name)
            self._files.rm(self._path(name), recursive=True)

    def put_folder(self, source: Path, name: str) -> None:
        with storage_call(writing=True):
            for file in source.iterdir():
                target = self._path(f"{name}/{file.name}")
                self._files.put_file(str(file), target, **self._patience(file.stat().st_size))
        with self._cache.held(name, source):
            pass

    @contextmanager
    def local_folder(self, name: str) -> Iterator[Path]:
        with self._cache.held(name) as copy:
            if copy:
                yield copy
                return
        with self.scratch.folder() as scratch:
            download = self._download(name, scratch / "download")
            with self._cache.held(name, download) as copy:
                yield copy or download

    def _download(self, name: str, target: Path) -> Path:
        files = self.names(name)
        if not files:
            check_storage(self)  # A listing is empty too when the bucket is gone.
            raise FileNotFoundError(name)
        target.mkdir()
        with storage_call():
            for file in files:
                self._files.get_file(self._path(file), str(target / Path(file).name))
        return target

    def _patience(self, size: int) -> dict[str, Any]:
        """A socket's time-outs miss a server that stops reading what we send."""
        seconds = _WRITE_SECONDS + size / _SLOWEST_BYTES_A_SECOND
        return {"timeout": seconds} if self._files.async_impl else {}

    def _path(self, name: str) -> str:
        return f"{self._root}/{name}"
