"""Telling a file's format from its first bytes."""

import re
import struct

from fitting.errors import InvalidInput
from fitting.readers.formats import Format

HEAD_BYTES = 1 << 18
SUPPORTED = (
    "CSV, TSV, xlsx, JSON, Parquet, Arrow, Stata, SPSS, SAS, LIBSVM, .npy, .npz, .mat, "
    "MatrixMarket or ARFF"
)

_BINARY: dict[Format, bytes] = {
    "npy": rb"\x93NUMPY",
    "parquet": rb"PAR1[\x00-\x08\x15-\x1f]",
    "xlsx": rb"\xd0\xcf\x11\xe0",
    "mat": rb"(?s).{124}(\x00[\x01\x02]IM|[\x01\x02]\x00MI)",
    "arrow": rb"(?s)ARROW1\x00|FEA1\x00|\xff{4}...\x00",
    "dta": rb"<stata_dta>|[\x68\x69\x6c\x6e-\x73][\x01\x02]\x01",
    "sav": rb"\$FL[23]@",
    "por": rb"(?s).{40}ASCII SPSS PORT FILE",
    "xpt": rb"HEADER RECORD\*{7}LIB",
    "sas7bdat": rb"\x00{12}\xc2\xea\x81\x60",
}
_EXPORTS = {
    'an R data file (.rds). In R, export it: write.csv(readRDS("data.rds"), "data.csv")': (
        rb"X\n\0\0\0[\x02\x03]|B\n[\x02\x03]\0\0\0|A\r?\n[23]\s+\d{6}\s+(131840|197888)\s"
    ),
    'an R workspace (.RData). In R, load("data.RData") and export a data frame of it: '
    'write.csv(frame, "data.csv")': rb"RD[ABX][23]\r?\n[ABX]\r?\n",
    "a SAS CPORT file. In SAS, read it with PROC CIMPORT and upload the .sas7bdat": (
        rb"\*\*COMPRESSED\*\* "
    ),
    "a SAS catalog of formats. Upload the .sas7bdat that it goes with": rb"\0{12}\xc2\xea\x81\x63",
}
_NOT_DATASETS = {
    "a Python pickle, which is never loaded because it can run code": rb"\x80[\x02-\x05]",
    "a PDF document": rb"%PDF-",
    "an image": rb"\x89PNG|\xff\xd8\xff|GIF8[79]a",
    "compressed with LZ4, 7-Zip or RAR": rb"\x04\x22\x4d\x18|7z\xbc\xaf|Rar!\x1a",
    "HDF5 that MATLAB did not write": rb"\x89HDF",
}
_NOT_TABLES = {
    "a web page or XML, perhaps saved in place of the data": r"(?i)\s*<(!doctype|html|\?xml|table)",
    "a Git LFS pointer to the data": r"version https://git-lfs",
}
_BETWEEN_JSON = re.compile(r"(?:\s|\ufeff|```\w*|(?:#|//).*)*+")
# A header such as [mm],[kg] or {id},{name} is not JSON.
_JSON = re.compile(r'(\{\s*["}]|\[\s*([\[{\]]|(["\d-]|null)[^\]]*(\]\s*(\[|\Z)|\Z)))')
_ARFF = re.compile(r"(?im)^\s*@(relation|attribute)\s")
_PAIR = re.compile(r"(qid|[+-]?\d+):[^,;:]*")
_NOT_A_LABEL = re.compile(r";|\d[-/.]\d+[-/.]\d")
_LINES_TO_JUDGE = 200
_TOKENS_TO_JUDGE = 50
_SHARE_OF_PAIRS = 0.6


def binary_format(head: bytes) -> Format | None:
    """None for what may be text."""
    for name, signature in _BINARY.items():
        if re.match(signature, head):
            return name
    for advice, signature in _EXPORTS.items():
        if re.match(signature, head):
            raise InvalidInput(f"The file is {advice}.")
    for what, signature in _NOT_DATASETS.items():
        if re.match(signature, head):
            raise _not_a_dataset(what)
    return "mat" if _is_mat_version_4(head) else None


def text_format(head: str) -> Format:
    if head.lstrip().lower().startswith("%%matrixmarket"):
        return "mtx"
    for what, start in _NOT_TABLES.items():
        if re.match(start, head):
            raise _not_a_dataset(what)
    if _JSON.match(head, skip_to_json(head, 0)):
        return "json"
    if _ARFF.search(head):
        return "arff"
    return "libsvm" if _is_libsvm(head) else "csv"


def skip_to_json(text: str, start: int) -> int:
    """The position after any space, comments and fences of a code block."""
    skipped = _BETWEEN_JSON.match(text, start)
    return skipped.end() if skipped else start


def _not_a_dataset(what: str) -> InvalidInput:
    return InvalidInput(
        f"The file is {what}. Upload {SUPPORTED}; plain, gz, bz2, xz, zst, zip or tar."
    )


def _is_mat_version_4(head: bytes) -> bool:
    """It has no signature, but starts with a type code, a shape, a flag and a name's length."""
    if len(head) < 20:
        return False
    for order in "<>":
        code, rows, columns, imaginary, length = struct.unpack_from(f"{order}5i", head)
        plausible = 0 <= code <= 1052 and min(rows, columns) >= 0 and imaginary in (0, 1)
        if plausible and 1 < length <= 64 and head[19 + length : 20 + length] == b"\0":
            return True
    return False


def _is_libsvm(head: str) -> bool:
    """Most of what follows the labels is index:value. The reader names the line that is not."""
    lines = [tokens for line in head.split("\n") if (tokens := line.partition("#")[0].split())]
    lines = [tokens for tokens in lines if len(tokens) > 1][:_LINES_TO_JUDGE]
    tokens = [token for line in lines for token in line[1:_TOKENS_TO_JUDGE]]
    pairs = sum(1 for token in tokens if _PAIR.fullmatch(token))
    dated = any(_NOT_A_LABEL.search(line[0]) for line in lines)
    return pairs > _SHARE_OF_PAIRS * len(tokens) and not dated
