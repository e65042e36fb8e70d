"""A file on its way to becoming a table."""

import errno
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from fitting.errors import InvalidInput, ReportedError, TooLarge
from fitting.readers.options import ReadLimits, ReadOptions

BLOCK_BYTES = 1 << 18
"""Small enough for the arrays made from a block to stay in the cache."""
_OUR_OWN_FAULTS = {
    errno.EFBIG,
    errno.ENOSPC,
    errno.EDQUOT,
    errno.EIO,
    errno.EMFILE,
    errno.EACCES,
    errno.ENOENT,
}
_LONGEST_REASON = 160


@dataclass(frozen=True)
class Upload:
    path: Path
    options: ReadOptions
    limits: ReadLimits
    scratch: Path

    def head(self, size: int) -> bytes:
        with self.path.open("rb") as file:
            return file.read(size)

    def line_blocks(self, start: int = 0, size: int | None = None) -> Iterator[bytes]:
        """The file from this offset on, in blocks of whole lines."""
        with self.path.open("rb") as file:
            while True:
                # Finding the line's end first saves joining two reads, which copies the block.
                file.seek(start + (size or BLOCK_BYTES))
                file.readline()
                length = file.tell() - start
                file.seek(start)
                if not (block := file.read(length)):
                    return
                yield block
                start += length

    def scratch_file(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self.scratch)) / "data"


@contextmanager
def refusing_damage(kind: str) -> Iterator[None]:
    """Libraries raise all sorts on a damaged file. To the user each means the same."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (ReportedError, KeyboardInterrupt, SystemExit):
        raise
    except MemoryError:
        raise TooLarge(f"The {kind} file needs more memory than this server has.") from None
    except BaseException as error:  # A panic in a Rust library is not an Exception.
        if isinstance(error, OSError) and error.errno in _OUR_OWN_FAULTS:
            raise
        reason = str(error).strip().split("\n")[0][:_LONGEST_REASON] or type(error).__name__
        raise InvalidInput(
            f"The file cannot be read as {kind}: it is damaged or cut short ({reason}). "
            "Save or download it again."
        ) from error
