"""What can go wrong with storage, put in our own errors."""

import errno
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from fitting.errors import ReportedError
from jobs.errors import StorageFull, StorageRefused, Unavailable

# The API has more threads than this, so storage that hangs cannot take them all.
MOST_CALLS_AT_ONCE = 64
_NO_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

_calls = threading.BoundedSemaphore(MOST_CALLS_AT_ONCE)


def disk_is_full() -> StorageFull:
    return StorageFull(
        "The server's disk is full, so nothing was saved. "
        "Delete datasets or jobs, or give the server more space, and try again."
    )


@contextmanager
def full_disk_reported() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in _NO_SPACE:
            raise
        raise disk_is_full() from error


@contextmanager
def storage_call(*, writing: bool = False) -> Iterator[None]:
    """Lets through FileNotFoundError for a file that is not there, and our own errors."""
    if not _calls.acquire(blocking=False):
        raise Unavailable("Storage is not keeping up with the requests. Try again shortly.")
    try:
        with full_disk_reported():
            yield
    except (ReportedError, MemoryError):
        raise
    except Exception as error:  # Each fsspec backend has its own exceptions.
        if isinstance(error, FileNotFoundError) and not writing and _code(error) != "NoSuchBucket":
            raise
        raise _named(error) from error
    finally:
        _calls.release()


def _named(error: Exception) -> ReportedError:
    """Holds no path or address, since anyone may read /readyz."""
    kind = type(error).__name__
    cause = _code(error) or (isinstance(error, OSError) and errno.errorcode.get(error.errno or 0))
    if isinstance(error, FileNotFoundError | NotADirectoryError | FileExistsError):
        return StorageRefused(
            f"The storage's bucket or folder does not exist ({cause or kind}). "
            "Create it, or correct IBCN_STORAGE_URL."
        )
    if isinstance(error, PermissionError) or cause == "EROFS" or "Credential" in kind:
        return StorageRefused(
            f"Storage denies access ({cause or kind}). Check the credentials and their rights."
        )
    if "Timeout" in kind or isinstance(error, TimeoutError):
        return Unavailable("Storage does not answer in time. Try again shortly.")
    return Unavailable(f"The storage service failed ({cause or kind}). Try again shortly.")


def _code(error: Exception) -> str | None:
    """S3's own name for the fault, such as AccessDenied."""
    response = getattr(error.__cause__, "response", None)
    return response.get("Error", {}).get("Code") if isinstance(response, dict) else None
