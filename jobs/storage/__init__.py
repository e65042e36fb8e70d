"""Where datasets, checkpoints, results and finished histories are kept."""

from jobs.settings import Settings
from jobs.storage.base import Storage
from jobs.storage.local import LocalStorage
from jobs.storage.remote import RemoteStorage
from jobs.storage.scratch import Scratch, full_disk_reported

__all__ = ["Scratch", "Storage", "full_disk_reported", "open_storage"]


def open_storage(settings: Settings) -> Storage:
    data_dir = settings.data_dir.resolve()
    url = settings.storage_url or str(data_dir)
    if "://" not in url.removeprefix("file://"):
        return LocalStorage(url.removeprefix("file://"))
    return RemoteStorage(url, data_dir, settings.cache_bytes)
