"""Taking a file out of its compression and its archive."""

import bz2
import gzip
import lzma
import re
import tarfile
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from shutil import copyfileobj
from typing import Any

from fitting.errors import InvalidInput
from fitting.readers.formats import Format
from fitting.readers.members import choose_member, without_litter
from fitting.readers.upload import BLOCK_BYTES, Upload, refusing_damage
from fitting.tables.text import quote

_SIGNATURES = {
    "tar": re.compile(rb"(?s).{257}ustar(\x00|  \x00)"),
    "zip": re.compile(rb"PK(\x03\x04|\x05\x06)"),
    "gzip": re.compile(rb"\x1f\x8b"),
    "bzip2": re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P)"),
    "xz": re.compile(rb"\xfd7zXZ\x00"),
    # Parallel compressors start with a frame that is to be skipped.
    "zstd": re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18"),
}
_SIGNATURE_BYTES = 512
_WORKBOOK_MEMBERS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_ZIP_METHODS = {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA}
_MOST_LAYERS = 3


@dataclass(frozen=True)
class Unpacked:
    upload: Upload
    format: Format | None = None
    """Known by now if it is itself a kind of zip."""
    member: str | None = None
    """The file that was taken, if an archive left a choice."""
    warnings: list[str] = field(default_factory=list)


def unpack(upload: Upload) -> Unpacked:
    """The option `member` is cleared once it has been used."""
    found = Unpacked(upload)
    for _ in range(_MOST_LAYERS + 1):
        head = found.upload.head(_SIGNATURE_BYTES)
        packing = next((name for name, mark in _SIGNATURES.items() if mark.match(head)), None)
        if packing is None:
            return found
        if packing in ("zip", "tar"):
            found = _from_zip(found) if packing == "zip" else _from_tar(found)
        else:
            opened = partial(_decompressed, found.upload.path, packing)
            found = replace(found, upload=_extract(found.upload, packing, opened))
        if found.format:
            return found
    raise InvalidInput("The file is compressed over and over. Compress it once.")


def _decompressed(path: Path, packing: str) -> Any:
    if packing == "zstd":
        import pyarrow  # Not for every upload: it is slow to import.

        return pyarrow.input_stream(path, compression="zstd")
    return {"gzip": gzip.GzipFile, "bzip2": bz2.BZ2File, "xz": lzma.LZMAFile}[packing](path)


def _from_tar(found: Unpacked) -> Unpacked:
    with found.upload.path.open("rb") as file:
        with refusing_damage("tar"):
            archive = tarfile.TarFile(fileobj=file, errors="replace")
            files = {item.name: item for item in archive if item.isfile()}
        return _take(found, "tar", files, lambda name: archive.extractfile(files[name]))


def _from_zip(found: Unpacked) -> Unpacked:
    upload = found.upload
    with refusing_damage("zip"):
        archive = zipfile.ZipFile(upload.path)
    with archive:
        files = {item.filename: item for item in archive.infolist()}
        if any(item.flag_bits & 1 for item in files.values()):
            raise InvalidInput("The zip file needs a password. Upload the file inside it.")
        if odd := [name for name, item in files.items() if item.compress_type not in _ZIP_METHODS]:
            raise InvalidInput(
                f"The zip file packs {quote(odd[0])} by a rare method, such as Deflate64. "
                "Upload the file inside it, or compress that with gzip."
            )
        names = without_litter(files)
        is_workbook = not _WORKBOOK_MEMBERS.isdisjoint(names)
        is_npz = names and all(name.endswith(".npy") for name in names)
        if not is_workbook and (upload.options.member or not is_npz):
            return _take(found, "zip", files, archive.open)
        upload.limits.check_bytes(sum(item.file_size for item in files.values()))
        if is_workbook:
            return replace(found, upload=_rewritten(archive, names, upload), format="xlsx")
    return replace(found, format="npz")


def _rewritten(archive: zipfile.ZipFile, names: list[str], upload: Upload) -> Upload:
    """A zip has two headers for each file. Some writers let them differ, which Calamine refuses."""
    path = upload.scratch_file()
    with refusing_damage("a workbook"), zipfile.ZipFile(path, "w") as plain:
        for name in names:
            entry = zipfile.ZipInfo(name)
            entry.file_size = archive.getinfo(name).file_size
            with archive.open(name) as source, plain.open(entry, "w") as target:
                copyfileobj(source, target, BLOCK_BYTES)
    return replace(upload, path=path)


def _take(
    found: Unpacked, packing: str, files: dict[str, Any], opened: Callable[[str], Any]
) -> Unpacked:
    upload = found.upload
    sizes = {
        name: files[name].size if packing == "tar" else files[name].file_size
        for name in without_litter(files)
    }
    choice = choose_member(sizes, upload.options.member)
    upload.limits.check_bytes(sizes[choice.name])
    upload = _extract(upload, packing, partial(opened, choice.name))
    if choice.as_asked:
        upload = replace(upload, options=upload.options.model_copy(update={"member": None}))
    member = choice.name if len(sizes) > 1 else found.member
    return Unpacked(upload, None, member, found.warnings + choice.warnings)


def _extract(upload: Upload, packing: str, opened: Callable[[], Any]) -> Upload:
    path = upload.scratch_file()
    with refusing_damage(packing), opened() as packed, path.open("wb") as unpacked:
        while block := packed.read(BLOCK_BYTES):
            upload.limits.check_bytes(unpacked.tell() + len(block))
            unpacked.write(block)
    return replace(upload, path=path)
