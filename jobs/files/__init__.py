"""Where datasets, checkpoints, results and finished histories are kept."""

from jobs.files.base import Files
from jobs.files.local import LocalFiles
from jobs.files.remote import RemoteFiles
from jobs.files.scratch import Scratch, full_disk_reported
from jobs.settings import Settings

__all__ = ["Files", "Scratch", "full_disk_reported", "open_files"]


def open_files(settings: Settings) -> Files:
    data_dir = settings.data_dir.resolve()
    url = settings.storage_url or str(data_dir)
    if "://" not in url.removeprefix("file://"):
        return LocalFiles(url.removeprefix("file://"))
    return RemoteFiles(url, data_dir, settings.cache_bytes)
