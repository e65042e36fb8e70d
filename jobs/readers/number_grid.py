"""The quick way through a delimited file that holds nothing but plain numbers.

Its cells already lie in the order of a C matrix, so they are converted where they stand, a block
for each core. That takes half the memory of parsing columns, and no longer for a wide file.
"""

import os
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
import pyarrow as pa

from jobs.tables import Floats, Indices

_NEWLINE, _RETURN = b"\n\r"
_EVERY_OTHER_BIT = 0b01010101
_MOST_THREADS = 4


def read_grid(blocks: Iterator[bytes], delimiter: str, width: int) -> Floats | None:
    """From blocks of whole lines. None if a cell is no plain number, or a row is out of shape."""
    cells = bytearray()
    pending: deque[Future[Floats]] = deque()
    threads = min(_MOST_THREADS, os.cpu_count() or 1)
    with ThreadPoolExecutor(threads) as pool:
        try:
            for block in blocks:
                pending.append(pool.submit(_parse, block, ord(delimiter), width))
                if len(pending) > threads:
                    cells += pending.popleft().result().data
            for parsed in pending:
                cells += parsed.result().data
        except ValueError:
            return None
    return np.frombuffer(cells).reshape(-1, width)


def parse_numbers(text: bytes, starts: Indices, ends: Indices) -> Floats:
    """The numbers at these spans of the text. Raises ValueError if one is not a number."""
    # Arrow's strings must adjoin, so each gap between two numbers is passed as a null.
    offsets = np.full(2 * len(starts) + 1, len(text), dtype=np.int64)
    offsets[:-1:2], offsets[1::2] = starts, ends
    valid = np.full(len(starts) // 4 + 1, _EVERY_OTHER_BIT, dtype=np.uint8)
    buffers = [pa.py_buffer(part) for part in (valid, offsets, text)]
    spans = pa.Array.from_buffers(pa.large_binary(), 2 * len(starts), buffers)
    return np.frombuffer(spans.cast(pa.float64()).buffers()[1])[: len(spans) : 2].copy()


def _parse(block: bytes, delimiter: int, width: int) -> Floats:
    if not block.endswith(b"\n") or block.endswith((b"\n\n", b"\n\r\n")):
        block = block.rstrip(b"\r\n") + b"\n"
    text = np.frombuffer(block, np.uint8)
    is_end = text == _NEWLINE
    rows = np.count_nonzero(is_end)
    is_end |= text == delimiter
    ends = np.flatnonzero(is_end)
    line_ends = ends[width - 1 :: width]
    if len(ends) != rows * width or (text[line_ends] != _NEWLINE).any():
        raise ValueError("a row has the wrong number of cells")
    starts = np.append(0, ends[:-1] + 1)
    line_ends -= text[line_ends - 1] == _RETURN
    return parse_numbers(block, starts, ends)
