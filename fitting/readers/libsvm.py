"""LIBSVM (svmlight) files: `label index:value ...`, parsed a block at a time by NumPy."""

import re
from dataclasses import dataclass
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from fitting.errors import InvalidInput
from fitting.readers.cells import PLAIN_NUMBER
from fitting.readers.matrices import stored_form
from fitting.readers.number_grid import parse_numbers
from fitting.readers.upload import Upload
from fitting.tables import Floats, Indices, Source, Table
from fitting.tables.text import quote

_COMMENT = re.compile(rb"(#|```)[^\n]*")
_QUERY_ID = re.compile(rb"[ \t]qid:\d+")
_NUMBER = re.compile(PLAIN_NUMBER["."])
_MULTILABEL = re.compile(r"\d+(,\d+)+")
_COLON, _NEWLINE, _SPACE = b":\n "
_INDEX_LIMIT = 2**31 - 1


@dataclass(frozen=True)
class _Rows:
    labels: Floats
    """NaN for a row that has none."""
    lengths: Indices
    indices: NDArray[np.int32]
    values: Floats


class _Block:
    """Whole lines of the file, split into tokens at spaces and colons."""

    def __init__(self, text: bytes, first_line: int) -> None:
        if b"#" in text or b"`" in text:
            text = _COMMENT.sub(b"", text)
        if b"q" in text:
            text = _QUERY_ID.sub(b"", text)
        self.text = b"\n" + text + b"\n"
        self.first_line = first_line
        self.bytes = np.frombuffer(self.text, np.uint8)
        self.is_colon = self.bytes == _COLON
        self.is_gap = (self.bytes <= _SPACE) | self.is_colon
        edges = np.flatnonzero(self.is_gap[1:] != self.is_gap[:-1]) + 1
        self.starts, self.ends = edges[::2], edges[1::2]
        self.newlines = np.flatnonzero(self.bytes == _NEWLINE)

    def numbers(self) -> Floats:
        try:
            return parse_numbers(self.text, self.starts, self.ends)
        except ValueError:
            spans = zip(self.starts, self.ends, strict=True)
            words = (self.text[start:end].decode() for start, end in spans)
            at, word = next(pair for pair in enumerate(words) if not _NUMBER.fullmatch(pair[1]))
            if _MULTILABEL.fullmatch(word) and not self.is_colon[self.starts[at] - 1]:
                self.refuse(self.starts[at], "is a multilabel list; keep one label for each row")
            self.refuse(self.starts[at], "is not a number, or a pair of numbers as index:value")

    def line(self, position: int) -> int:
        return self.first_line + int(np.searchsorted(self.newlines, position)) - 1

    def refuse(self, position: int, reason: str) -> NoReturn:
        before = re.split(rb"\s", self.text[max(0, position - 50) : position])[-1]
        after = re.split(rb"\s", self.text[position : position + 50])[0]
        word, line = (before + after).decode(errors="replace"), self.line(position)
        raise InvalidInput(f"LIBSVM line {line}: {quote(word)} {reason}.", line=line)

    def refuse_any(self, positions: Indices, reason: str) -> None:
        if len(positions):
            self.refuse(positions[0], reason)


def read_libsvm(upload: Upload) -> Table:
    # A bytearray grows in place, where joining a list of arrays would need twice the memory.
    labels, lengths, indices, values = (bytearray() for _ in range(4))
    line = 1
    for text in upload.line_blocks():
        block = _Block(text, line)
        rows = _parse(block, upload)
        line += len(block.newlines) - 2
        labels += rows.labels.data
        lengths += rows.lengths.astype(np.int64).data
        indices += rows.indices.data
        values += rows.values.data
    return _table(
        _Rows(
            np.frombuffer(labels),
            np.frombuffer(lengths, np.int64),
            np.frombuffer(indices, np.int32),
            np.frombuffer(values),
        ),
        upload,
    )


def _parse(block: _Block, upload: Upload) -> _Rows:
    is_index, is_value = block.is_colon[block.ends], block.is_colon[block.starts - 1]
    firsts = np.unique(np.searchsorted(block.starts, block.newlines))[:-1]
    numbers = block.numbers()
    _check_pairs(block, is_index, is_value, firsts)

    at = np.flatnonzero(is_index)
    indices = numbers[at]
    valid = (indices >= 0) & (indices == np.floor(indices)) & np.isfinite(indices)
    block.refuse_any(block.starts[at[~valid]], "has an index that is not a whole number from 0 up")
    if len(indices):
        widest = block.starts[at[indices.argmax()]]
        upload.limits.check_columns(int(indices.max()), block.line(widest))
        if indices.max() >= _INDEX_LIMIT:
            block.refuse(widest, f"has an index above {_INDEX_LIMIT - 1:,}; renumber the features")
    if upload.options.zero_based is False:
        block.refuse_any(block.starts[at[indices == 0]], "has index 0, but zero_based is false")

    lengths = np.diff(np.searchsorted(at, firsts), append=len(at))
    order = _index_order(block, at, indices, lengths)
    labels = np.where(is_index[firsts], np.nan, numbers[firsts])
    return _Rows(labels, lengths, indices[order].astype(np.int32), numbers[at[order] + 1])


def _check_pairs(
    block: _Block, is_index: NDArray[np.bool_], is_value: NDArray[np.bool_], firsts: Indices
) -> None:
    """Every token but a line's first is one side of exactly one colon."""
    reason = "is not of the form index:value"
    colons = np.count_nonzero(block.is_colon)
    if not colons == np.count_nonzero(is_index) == np.count_nonzero(is_value):
        at = np.flatnonzero(block.is_colon)
        block.refuse_any(at[block.is_gap[at - 1] | block.is_gap[at + 1]], reason)
    misplaced = is_index == is_value
    misplaced[firsts] &= is_index[firsts]
    block.refuse_any(block.starts[misplaced], reason)


def _index_order(block: _Block, at: Indices, indices: Floats, lengths: Indices) -> Indices | slice:
    """What sorts the entries within each row. A repeated index is refused."""
    rows = np.repeat(np.arange(len(lengths)), lengths)
    same_row = rows[1:] == rows[:-1]
    if not (same_row & (indices[1:] <= indices[:-1])).any():
        return slice(None)
    order = np.lexsort((indices, rows))
    repeated = order[1:][same_row & (np.diff(indices[order]) == 0)]
    block.refuse_any(block.starts[at[repeated]], "repeats an index of its line; give each once")
    return order


def _table(rows: _Rows, upload: Upload) -> Table:
    indices = rows.indices
    if not len(indices):
        raise InvalidInput("The LIBSVM file has no index:value pair, so it has no features.")
    first_index = 0 if upload.options.zero_based or indices.min() == 0 else 1
    indices -= first_index
    indptr = np.append(0, np.cumsum(rows.lengths))
    indptr = indptr.astype(sparse.get_index_dtype(maxval=len(indices)))
    shape = (len(rows.labels), int(indices.max()) + 1)
    upload.limits.check_columns(shape[1])
    matrix = stored_form(sparse.csr_array((rows.values, indices, indptr), shape=shape))
    table = Table(matrix, Source(format="libsvm"), first_index=first_index)
    return table if np.isnan(rows.labels).all() else table.with_labels("label", rows.labels)
