"""Taking a file out of gzip, bzip2, xz or a zip of one file."""

import bz2
import gzip
import lzma
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from io import BufferedIOBase
from typing import IO

from fitting.errors import InvalidInput
from fitting.readers.formats import Format
from fitting.readers.upload import BLOCK_BYTES, Upload, refusing_damage
from fitting.tables.text import counted, listing

_SIGNATURES = {
    "gzip": re.compile(rb"\x1f\x8b"),
    "bzip2": re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P)"),
    "xz": re.compile(rb"\xfd7zXZ\x00"),
    "zip": re.compile(rb"PK(\x03\x04|\x05\x06)"),
}
_ARCHIVER_LITTER = re.compile(r"^__MACOSX/|(^|/)(\.DS_Store|Thumbs\.db)$|/$")
_WORKBOOK_MEMBERS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_MOST_LAYERS = 3


def unpack(upload: Upload) -> tuple[Upload, Format | None]:
    """The file inside any compression, and its format if that is itself a kind of zip."""
    for _ in range(_MOST_LAYERS + 1):
        head = upload.head(16)
        packing = next((name for name, mark in _SIGNATURES.items() if mark.match(head)), None)
        if packing is None:
            return upload, None
        with refusing_damage(packing):
            if packing == "zip" and (zipped_format := _zipped_format(upload)):
                return upload, zipped_format
            upload = _extract(upload, packing)
    raise InvalidInput("The file is compressed over and over. Compress it once.")


def _zipped_format(upload: Upload) -> Format | None:
    with zipfile.ZipFile(upload.path) as archive:
        upload.limits.check_bytes(sum(member.file_size for member in archive.infolist()))
        if any(member.flag_bits & 1 for member in archive.infolist()):
            raise InvalidInput("The zip file needs a password. Upload the file inside it.")
        names = _data_members(archive)
    if _WORKBOOK_MEMBERS.intersection(names):
        return "xlsx"
    if names and all(name.endswith(".npy") for name in names):
        return "npz"
    if len(names) != 1:
        raise InvalidInput(
            f"The zip file holds {counted(len(names), 'file')} ({listing(names) or 'nothing'}). "
            "Zip just one; labels kept in a second file go in the upload's labels part."
        )
    return None


def _data_members(archive: zipfile.ZipFile) -> list[str]:
    return [name for name in archive.namelist() if not _ARCHIVER_LITTER.search(name)]


@contextmanager
def _opened(upload: Upload, packing: str) -> Iterator[IO[bytes] | BufferedIOBase]:
    if packing == "zip":
        with (
            zipfile.ZipFile(upload.path) as archive,
            archive.open(_data_members(archive)[0]) as one,
        ):
            yield one
    else:
        opener = {"gzip": gzip.GzipFile, "bzip2": bz2.BZ2File, "xz": lzma.LZMAFile}[packing]
        with opener(upload.path) as stream:
            yield stream


def _extract(upload: Upload, packing: str) -> Upload:
    path = upload.scratch_file()
    with _opened(upload, packing) as packed, path.open("wb") as unpacked:
        while block := packed.read(BLOCK_BYTES):
            upload.limits.check_bytes(unpacked.tell() + len(block))
            unpacked.write(block)
    return replace(upload, path=path)
