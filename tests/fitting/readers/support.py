import io
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st

from fitting.errors import InvalidInput, TooLarge
from fitting.readers import ReadLimits, ReadOptions, read_file
from fitting.tables import TextColumn, summarize

LIMITS = ReadLimits(max_decompressed_bytes=200_000_000, max_columns=5_000_000)
finite_floats = st.floats(allow_nan=False, allow_infinity=False)


def read(content, *, labels=None, limits=LIMITS, **options):
    """Read a path, or bytes or text under a name that says nothing of the format."""
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder, "scratch")
        table = read_file(
            _as_file(content, Path(folder, "upload")),
            labels=None if labels is None else _as_file(labels, Path(folder, "labels")),
            options=ReadOptions(**options),
            limits=limits,
            scratch=scratch,
        )
        assert not list(scratch.iterdir())
    return table


def refusal(content, **options):
    with pytest.raises(InvalidInput) as raised:
        read(content, **options)
    return raised.value


def written(save, *arguments, **keywords):
    """The bytes that `save(file, ...)` writes."""
    file = io.BytesIO()
    save(file, *arguments, **keywords)
    return file.getvalue()


def values(column):
    if isinstance(column, TextColumn):
        return [None if code < 0 else column.categories[code] for code in column.codes]
    return [None if np.isnan(value) else value for value in column.tolist()]


def columns(table):
    return {table.name(at): values(table.column(at)) for at in range(table.column_count)}


def dense(table):
    return table.numbers.toarray() if table.is_sparse else table.numbers


@st.composite
def damaged(draw, content):
    """The content with a few stretches replaced, and perhaps cut short."""
    data = bytearray(content)
    patches = st.binary(max_size=3) | st.sampled_from(
        [bytes([byte]) for byte in b"\n :,\"'{}-9e#;"]
    )
    for _ in range(draw(st.integers(1, 3))):
        at, patch = draw(st.integers(0, len(data))), draw(patches)
        data[at : at + draw(st.sampled_from([len(patch), 0, 1]))] = patch
    return bytes(data[: draw(st.none() | st.integers(0, len(data)))])


def assert_read_or_refused(content):
    """A text reader never falls back on the catch-all message, which would hide its own bug."""
    try:
        table = read(content)
    except (InvalidInput, TooLarge) as error:
        cause = error.__cause__
    else:
        cause = None
        assert summarize(table).rows == table.rows > 0
    assert cause is None


def _as_file(content, path):
    if isinstance(content, Path):
        return content
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path
