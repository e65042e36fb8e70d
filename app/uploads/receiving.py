"""Streams an upload to disk, as a raw body or as a multipart form."""

import os
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass
from pathlib import Path

from fastapi import Request
from python_multipart import create_form_parser
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import Field, File
from starlette.concurrency import run_in_threadpool

from app.http.bodies import limited_stream
from fitting.errors import InvalidInput
from jobs.errors import Malformed
from jobs.files import require_room

_WRITE_BYTES = 2**20
_PARTS = (b"file", b"labels")


@dataclass(frozen=True)
class Upload:
    file: Path
    labels: Path | None = None
    filename: str | None = None


async def receive_upload(request: Request, folder: Path, limit: int) -> Upload:
    chunks = limited_stream(request, limit, "Compress the file, or raise IBCN_MAX_UPLOAD_BYTES.")
    content_type = request.headers.get("content-type", "")
    if content_type.lower().startswith("multipart/form-data"):
        return await _Form(folder).receive(chunks, content_type)
    path = folder / "body"
    with path.open("wb") as file:
        await _pour(chunks, file.write, folder)
    return Upload(path)


async def _pour(
    chunks: AsyncIterator[bytes], write: Callable[[bytes], object], folder: Path
) -> None:
    def put(content: bytes) -> None:
        require_room(folder, len(content))
        write(content)

    pending = bytearray()
    async for chunk in chunks:
        pending += chunk
        if len(pending) >= _WRITE_BYTES:
            await run_in_threadpool(put, bytes(pending))
            pending.clear()
    await run_in_threadpool(put, bytes(pending))


class _Form:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._paths: dict[bytes | None, Path] = {}
        self._filename: str | None = None

    async def receive(self, chunks: AsyncIterator[bytes], content_type: str) -> Upload:
        config = {
            "UPLOAD_DIR": str(self._folder),
            "UPLOAD_DELETE_TMP": False,
            "MAX_FIELD_SIZE": _WRITE_BYTES,
        }
        try:
            headers = {"Content-Type": content_type.encode("latin-1")}
            parser = create_form_parser(headers, self._on_field, self._on_file, config=config)
            await _pour(chunks, parser.write, self._folder)
            parser.finalize()
        except FormParserError as error:
            raise Malformed(f"The multipart body cannot be read: {error}") from error
        if b"file" not in self._paths:
            raise InvalidInput("The form needs a whole file in a part named file.", field="file")
        return Upload(self._paths[b"file"], self._paths.get(b"labels"), self._filename)

    def _on_file(self, part: File) -> None:
        try:
            self._check_name(part.field_name)
            if part.in_memory:
                part.flush_to_disk()
        finally:
            part.close()
        self._paths[part.field_name] = self._folder / os.fsdecode(part.actual_file_name or b"")
        if part.field_name == b"file":
            self._filename = (part.file_name or b"").decode(errors="replace")[:255]

    def _on_field(self, part: Field) -> None:
        self._check_name(part.field_name)
        path = self._paths[part.field_name] = self._folder / f"part-{len(self._paths)}"
        path.write_bytes(part.value or b"")

    def _check_name(self, name: bytes | None) -> None:
        if name not in _PARTS or name in self._paths:
            raise InvalidInput(
                "The form takes one part named file and one named labels. "
                "Options go in the query string.",
                field=(name or b"").decode(errors="replace"),
            )
