"""The quick way through a tidy delimited file: plain numbers, gaps, and text without quotes.

Its cells already lie in the order of a C matrix, so they are converted where they stand, a block
for each core. That takes half the memory of parsing columns, and no longer for a wide file.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fitting.machine import usable_cores
from fitting.readers.cells import MISSING_TEXT
from fitting.tables import Floats, Indices

_NEWLINE, _RETURN, _ZERO = b"\n\r0"
_EVERY_OTHER_BIT = 0b01010101
_MOST_THREADS = 4
_MISSING = pa.array(MISSING_TEXT, pa.large_binary())
_SPARE_ROOM = 1.25


class Grid(NamedTuple):
    numbers: Floats
    text: dict[int, pa.ChunkedArray]
    """The other columns, by position."""


@dataclass(frozen=True)
class GridShape:
    delimiter: str
    width: int
    text_positions: list[int]
    code_positions: list[int]
    """Number columns that a leading zero would show to hold codes."""
    file_bytes: int


def read_grid(blocks: Iterable[bytes], shape: GridShape) -> Grid | None:
    """From blocks of whole lines. None if a cell or a row does not fit the shape."""
    numbers = np.empty((0, shape.width - len(shape.text_positions)))
    text: dict[int, list[pa.Array]] = {position: [] for position in shape.text_positions}
    rows = 0
    try:
        for block_bytes, part, words in _parsed_in_order(blocks, shape):
            if not rows:
                # Pages that are never written take no memory, so a generous guess costs nothing.
                expected = int(_SPARE_ROOM * len(part) * shape.file_bytes / block_bytes)
                numbers = np.empty((expected, part.shape[1]))
            elif rows + len(part) > len(numbers):
                more = int(_SPARE_ROOM * rows) + len(part)
                numbers.resize((more, part.shape[1]), refcheck=False)
            numbers[rows : rows + len(part)] = part
            rows += len(part)
            for chunks, chunk in zip(text.values(), words, strict=True):
                chunks.append(chunk)
    except ValueError:
        return None
    return Grid(numbers[:rows], {at: pa.chunked_array(chunks) for at, chunks in text.items()})


def parse_numbers(text: bytes, starts: Indices, ends: Indices) -> Floats:
    """The numbers at these spans of the text. Raises ValueError if one is not a number."""
    return _numbers(_spans(text, starts, ends)).copy()


def _parsed_in_order(
    blocks: Iterable[bytes], shape: GridShape
) -> Iterator[tuple[int, Floats, list[pa.Array]]]:
    pending: deque[Future[tuple[int, Floats, list[pa.Array]]]] = deque()
    threads = min(_MOST_THREADS, usable_cores())
    with ThreadPoolExecutor(threads) as pool:
        for block in blocks:
            pending.append(pool.submit(_parse, block, shape))
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        yield from (parsed.result() for parsed in pending)


def _parse(block: bytes, shape: GridShape) -> tuple[int, Floats, list[pa.Array]]:
    size, width = len(block), shape.width
    if not block.endswith(b"\n") or block.endswith((b"\n\n", b"\n\r\n")):
        block = block.rstrip(b"\r\n") + b"\n"
    if shape.text_positions and (b'"' in block or b"`" in block):
        raise ValueError("quoted text needs a full parser")
    characters = np.frombuffer(block, np.uint8)
    starts, ends = _cell_bounds(characters, ord(shape.delimiter), width)
    if shape.code_positions:
        firsts = starts.reshape(-1, width)[:, shape.code_positions]
        zeros = firsts[characters.take(firsts) == _ZERO]
        zeros = zeros[characters.take(zeros + 1) - _ZERO <= 9]
        if (characters.take(zeros + 2) - _ZERO <= 9).any():
            raise ValueError("a number with a leading zero may be a code")
    words = [
        _spans(block, starts[at::width], ends[at::width]).drop_null().cast(pa.string())
        for at in shape.text_positions
    ]
    if shape.text_positions:
        is_number = np.ones((len(ends) // width, width), dtype=bool)
        is_number[:, shape.text_positions] = False
        starts, ends = starts[is_number.ravel()], ends[is_number.ravel()]
    values = _numbers_with_gaps(block, starts, ends).reshape(-1, width - len(words))
    if np.isnan(values[:, 0]).any() and np.isnan(values).all(axis=1).any():
        raise ValueError("a row without a number may be a blank one or a comment")
    return size, values, words


def _cell_bounds(
    characters: np.typing.NDArray[np.uint8], delimiter: int, width: int
) -> tuple[Indices, Indices]:
    is_end = characters == _NEWLINE
    rows = np.count_nonzero(is_end)
    is_end |= characters == delimiter
    ends = np.flatnonzero(is_end)
    line_ends = ends[width - 1 :: width]
    if len(ends) != rows * width or (characters[line_ends] != _NEWLINE).any():
        raise ValueError("a row has the wrong number of cells")
    starts = np.empty_like(ends)
    starts[0] = 0
    np.add(ends[:-1], 1, out=starts[1:])
    line_ends -= characters[line_ends - 1] == _RETURN
    return starts, ends


def _numbers_with_gaps(block: bytes, starts: Indices, ends: Indices) -> Floats:
    # Only a cell that does not end in a digit can be a gap, which leaves few to look up.
    odd = np.flatnonzero(np.frombuffer(block, np.uint8).take(ends - 1) - _ZERO > 9)
    gaps = odd
    if len(odd):
        cells = _spans(block, starts[odd], ends[odd]).drop_null()
        gaps = odd[pc.is_in(cells, _MISSING).to_numpy(zero_copy_only=False)]
    values = _numbers(_spans(block, starts, ends, gaps))
    values[gaps] = np.nan
    return values


def _spans(text: bytes, starts: Indices, ends: Indices, gaps: Indices | None = None) -> pa.Array:
    """Arrow's strings must adjoin, so what lies between two spans is passed as a null."""
    offsets = np.empty(2 * len(starts) + 1, dtype=np.int64)
    offsets[:-1:2], offsets[1::2], offsets[-1] = starts, ends, len(text)
    valid = np.full(len(starts) // 4 + 1, _EVERY_OTHER_BIT, dtype=np.uint8)
    if gaps is not None:
        np.subtract.at(valid, gaps // 4, (1 << 2 * (gaps % 4)).astype(np.uint8))
    buffers = [pa.py_buffer(part) for part in (valid, offsets, text)]
    return pa.Array.from_buffers(pa.large_binary(), 2 * len(starts), buffers)


def _numbers(spans: pa.Array) -> Floats:
    return np.frombuffer(spans.cast(pa.float64()).buffers()[1])[: len(spans) : 2]
