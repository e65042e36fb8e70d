"""Where compiled kernels are kept between processes. Looking here does not import Numba.

Numba's own cache needs a writable folder even to read, trusts a damaged file, can mix up two
signatures that are saved at once, and misses a change to a function that a kernel calls. Here an
entry is one file, written whole and checked on reading, in a folder named after all that shapes it.
"""

import os
import platform
import re
import secrets
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from hashlib import sha256
from importlib import metadata, resources

from solver import machine

_PROCESSOR = re.compile(r"^(?:model name|flags|Features|CPU part)\s*:.*", re.MULTILINE)
_DIGEST_BYTES = sha256().digest_size


def read(key: str) -> bytes | None:
    """The first copy that is whole."""
    for folder in _folders():
        with suppress(OSError), open(_path(folder, key), "rb") as file:
            digest, content = file.read(_DIGEST_BYTES), file.read()
            if digest == sha256(content).digest():
                return content
    return None


def write(key: str, content: bytes) -> None:
    """To the first folder that takes it. With none, each process compiles for itself."""
    for folder in _folders():
        path = _path(folder, key)
        draft = f"{path}.{secrets.token_hex(8)}"
        try:
            os.makedirs(os.path.dirname(path), exist_ok=True)
            with open(draft, "wb") as file:
                file.write(sha256(content).digest() + content)
            os.replace(draft, path)
        except OSError:
            with suppress(OSError):
                os.remove(draft)
        else:
            return


def _path(folder: str, key: str) -> str:
    return os.path.join(folder, _build(), _short_hash(key))


def _folders() -> Iterator[str]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield os.path.join(chosen, "ibcn")
    users = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    if os.path.isabs(users):
        yield os.path.join(users, "ibcn")
    if os.name == "posix" and (private := _private_temporary_folder()):
        yield private


def _private_temporary_folder() -> str | None:
    """An entry is code that will be run, so nobody else may be able to plant one."""
    with suppress(OSError):
        folder = os.path.join(tempfile.gettempdir(), f"ibcn-kernels-{os.getuid()}")
        with suppress(FileExistsError):
            os.mkdir(folder, 0o700)
        found = os.lstat(folder)
        if stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o22:
            return folder
    return None


@cache
def _build() -> str:
    files = resources.files(__package__).iterdir()
    sources = sorted(file.read_bytes() for file in files if file.name.endswith(".py"))
    tools = [metadata.version(name) for name in ("numba", "llvmlite", "numpy")]
    settings = {item for item in os.environ.items() if re.match("NUMBA_(?!CACHE_DIR)", item[0])}
    processor = {platform.machine(), *_PROCESSOR.findall(machine.read("/proc/cpuinfo"))}
    return _short_hash(repr([sources, tools, sys.version, sorted(settings), sorted(processor)]))


def _short_hash(text: str) -> str:
    return sha256(text.encode()).hexdigest()[:24]
