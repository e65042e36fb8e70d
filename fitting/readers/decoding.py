"""Turning a text file of any encoding and line end into plain UTF-8, for the text readers."""

import codecs
import io
import re
from dataclasses import dataclass, replace
from itertools import islice

import charset_normalizer

from fitting.errors import InvalidInput
from fitting.readers.detection import SUPPORTED
from fitting.readers.upload import BLOCK_BYTES, Upload
from fitting.tables.text import quote

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1251", "cp1250", "cp1253", "cp932", "gbk", "cp949", "big5"]
_CONTROL_BYTES = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1e]")
_LONE_RETURN = re.compile(rb"\r(?!\n)")
_FOREIGN_WORD = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][\x40-\x7e\x80-\xff]*")
_SAMPLE_BYTES = 4096
_SAMPLE_WORDS = 2000
_MOST_CONTROL_BYTES = 0.05
_END_OF_FILE_MARK = "\x1a"


@dataclass(frozen=True)
class Decoded:
    upload: Upload
    encoding: str
    warnings: list[str]


def decode(upload: Upload) -> Decoded:
    head = upload.head(_SAMPLE_BYTES)
    encoding = _marked_encoding(head) or upload.options.encoding or _unmarked_utf16(head)
    warnings: list[str] = []
    if encoding is None:
        if len(_CONTROL_BYTES.findall(head)) > max(1, _MOST_CONTROL_BYTES * len(head)):
            raise InvalidInput(f"The file is neither text nor a known format. Upload {SUPPORTED}.")
        is_utf8, is_plain = _survey(upload)
        if is_plain:
            return Decoded(upload, "utf-8", [])
        training = upload.options.training
        trained = training.reading.encoding if training else None
        encoding = "utf-8" if is_utf8 else trained
        if not encoding:
            encoding, warnings = _guess_code_page(upload)
    return Decoded(_transcode(upload, encoding), encoding.removesuffix("-sig"), warnings)


def _marked_encoding(head: bytes) -> str | None:
    return next((name for mark, name in _BYTE_ORDER_MARKS.items() if head.startswith(mark)), None)


def _unmarked_utf16(head: bytes) -> str | None:
    for encoding, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if head[high::2].count(0) > len(head) / 3 and head[low::2].count(0) <= len(head) / 50:
            return encoding
    return None


def _survey(upload: Upload) -> tuple[bool, bool]:
    """Whether the file is UTF-8, and whether it can also be read just as it is."""
    is_plain = True
    for block in upload.line_blocks():
        if not (block.isascii() or _is_utf8(block)):
            return False, False
        if block.endswith(_END_OF_FILE_MARK.encode()) or (
            b"\r" in block and _LONE_RETURN.search(block)
        ):
            is_plain = False
    return True, is_plain


def _is_utf8(text: bytes) -> bool:
    try:
        text.decode()
    except UnicodeDecodeError:
        return False
    return True


def _guess_code_page(upload: Upload) -> tuple[str, list[str]]:
    blocks = (block for block in upload.line_blocks() if not block.isascii())
    found = (word[0] for block in blocks for word in _FOREIGN_WORD.finditer(block))
    words = list(islice(found, _SAMPLE_WORDS))
    sample = b" ".join(words)
    if 2 * sum(map(_is_utf8, words)) >= len(words):
        return "utf-8", []  # Mostly valid, so decoding it names the line that is not.

    # Western text has an accent here and there; other scripts come in runs of high bytes.
    runs = re.findall(rb"[\x80-\xff]+", sample)
    encoding = "cp1252"
    if sum(map(len, runs)) > 1.5 * len(runs):
        best = charset_normalizer.from_bytes(sample, cp_isolation=_CODE_PAGES).best()
        encoding = best.encoding if best else encoding
    example = quote(words[0].decode(encoding, errors="replace"))
    return encoding, [
        f"The file is not UTF-8 and was read as {encoding}, which gives {example}. "
        "If that is wrong, set the upload option encoding."
    ]


def _transcode(upload: Upload, encoding: str) -> Upload:
    letters = codecs.getincrementaldecoder(encoding)()
    decoder = io.IncrementalNewlineDecoder(letters, translate=True)
    path, line = upload.scratch_file(), 1
    with upload.path.open("rb") as source, path.open("wb") as target:
        try:
            while block := source.read(BLOCK_BYTES):
                text = decoder.decode(block)
                line += text.count("\n")
                target.write(text.replace(_END_OF_FILE_MARK, "").encode())
            target.write(decoder.decode(b"", final=True).encode())
        except UnicodeError as error:
            if isinstance(error, UnicodeDecodeError):
                line += error.object[: error.start].decode(encoding, "ignore").count("\n")
            raise InvalidInput(
                f"Line {line} is not valid {encoding.removesuffix('-sig')} text. Save the file as "
                "UTF-8, or name its encoding with the upload option encoding.",
                field="encoding",
                line=line,
            ) from None
    return replace(upload, path=path)
