"""Where datasets, checkpoints, results and finished histories are kept."""

from jobs.errors import StartupError, StorageFull, Unavailable
from jobs.files.base import Files
from jobs.files.faults import full_disk_reported
from jobs.files.local import LocalFiles
from jobs.files.remote import RemoteFiles
from jobs.files.scratch import Scratch, keep_within_room, require_room
from jobs.settings import Settings

__all__ = [
    "Files",
    "Scratch",
    "full_disk_reported",
    "keep_within_room",
    "open_files",
    "require_room",
]


def open_files(settings: Settings, *, create: bool = True) -> Files:
    """Only a service that is starting may `create` its folder."""
    data_dir = settings.data_dir.resolve()
    url = settings.storage_url or str(data_dir)
    try:
        if "://" in url.removeprefix("file://"):
            return RemoteFiles(url, data_dir, settings.cache_bytes)
        files = LocalFiles(url.removeprefix("file://"))
        if create:
            files.scratch.create()
        return files
    except (Unavailable, StorageFull) as error:
        raise StartupError(f"A folder for data cannot be made: {error.__cause__}") from error
