import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.fitting.readers.support import (
    assert_read_or_refused,
    columns,
    damaged,
    finite_floats,
    read,
    refusal,
)

HEADER = """% a comment
@RELATION 'some data'
@attribute 'wind speed' REAL % in knots
@attribute sky {clear, 'cloudy, grey', unused}
@attribute note string
@data
"""
EXPECTED = {
    "wind speed": [1.5, 0, None],
    "sky": ["cloudy, grey", "clear", None],
    "note": ["it's", "50%", "calm"],
}
DENSE = HEADER + "1.5, 'cloudy, grey', 'it\\'s'\n0,clear,\"50%\" % why\n\n?,?,calm\n"
SPARSE = HEADER + "{0 1.5, 1 'cloudy, grey', 2 \"it's\"}\n{2 '50%'}\n{ 0 ?, 1 ?, 2 calm }\n"


@pytest.mark.parametrize("content", [DENSE, SPARSE])
def test_dense_and_sparse_rows(content):
    table = read(content)
    assert columns(table) == EXPECTED
    assert "unused" not in table.column(1).categories


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("fast,clear,a", "'fast' in column 'wind speed' is not a number"),
        ("1,foggy,a", "'foggy' in column 'sky' is not one of its declared values"),
        ("1,clear", "2 values for 3 attributes"),
        ("{0 1, 0 2}", "not a new index"),
        ("{3 1}", "not a new index below 3"),
        ("{0 1", "no closing brace"),
        ("1,clear,a,{2}", "weight"),
    ],
)
def test_a_bad_row_is_refused_with_its_line(row, reason):
    error = refusal(HEADER + row)
    assert error.line == 7
    assert reason in error.detail


def test_a_bad_header_is_refused():
    assert refusal("@relation r\n@attribute bag relational\n@data\n").line == 2
    assert "no @data" in refusal("@relation r\n@attribute a real\n").detail


@given(st.lists(st.tuples(finite_floats, st.text("ab ,'\"%{}\\?", max_size=6)), min_size=1))
def test_round_trip(rows):
    rows = [(number, f"<{text}>") for number, text in rows]
    escaped = [(number, re.sub(r"['\\]", r"\\\g<0>", text)) for number, text in rows]
    header = "@relation r\n@attribute a numeric\n@attribute b string\n@data\n"
    for layout in ("{!r}, '{}'\n", "{{0 {!r},1 '{}'}}\n"):
        table = read(header + "".join(layout.format(*row) for row in escaped))
        assert list(zip(*columns(table).values(), strict=True)) == rows


@given(damaged(DENSE.encode()) | damaged(SPARSE.encode()))
def test_damage_is_read_or_refused(content):
    assert_read_or_refused(content)
