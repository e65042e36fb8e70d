import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from sklearn.datasets import dump_svmlight_file

from fitting.errors import TooLarge
from fitting.readers import ReadLimits
from tests.fitting.readers.support import (
    assert_read_or_refused,
    columns,
    damaged,
    dense,
    finite_floats,
    read,
    refusal,
    written,
)

PLAIN = "+1 1:0.5 3:2\n-1\n-1 2:-1e-3\n"
EXPECTED = {"x1": [0.5, 0, 0], "x2": [0, 0, -0.001], "x3": [2, 0, 0], "label": [1, -1, -1]}


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.rstrip(),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(" ", "\t"),
        PLAIN.encode("utf-16"),
        PLAIN.encode("utf-8-sig"),
        "+1 3:2 1:0.5\n-1\n-1 2:-1e-3\n",
        "# made by hand: 1:2\n+1 1:0.5 3:2 # 4:7\n\n-1 # empty\n  -1  2:-1e-3  \n\n",
        "+1 qid:7 1:0.5 3:2\n-1 qid:7\n-1 qid:8 2:-1e-3\n",
    ],
)
def test_spellings_of_one_file(content):
    assert columns(read(content)) == EXPECTED


def test_a_feature_is_named_after_its_index():
    assert columns(read("1 0:5 1:6\n")) == {"x0": [5], "x1": [6], "label": [1]}
    assert columns(read("1 1:6\n")) == {"x1": [6], "label": [1]}
    assert columns(read("1 1:6\n", zero_based=True)) == {"x0": [0], "x1": [6], "label": [1]}
    assert refusal("1 1:1\n1 0:5\n", zero_based=False).line == 2


def test_rows_may_come_without_labels():
    assert columns(read("1:5 2:6\n2:7\n")) == {"x1": [5, 0], "x2": [6, 7]}


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("1 2:1 5:1 2:3", "'2:3' repeats an index"),
        ("1 2:1 2:1", "repeats an index"),
        ("1 2:abc", "'2:abc' is not a number"),
        ("1 2:1 7", "'7' is not of the form index:value"),
        ("1 2: 3", "'2:' is not of the form"),
        ("1 :3", "':3' is not of the form"),
        ("1 2:3:4", "'2:3:4' is not of the form"),
        ("1 -2:3", "not a whole number"),
        ("1 2.5:3", "not a whole number"),
        ("1,2 2:3", "multilabel"),
        ("spam 2:3", "'spam' is not a number"),
    ],
)
def test_a_bad_row_is_refused_with_its_line(row, reason):
    error = refusal(f"# note\n1 1:1 2:1 3:1 4:1\n\n{row}\n1 1:1 2:1\n")
    assert error.line == 4
    assert reason in error.detail


def test_lines_are_counted_across_blocks():
    assert refusal("1 1:0.123456789 2:0.5\n" * 100_000 + "1 1:1 1:2\n").line == 100_001


def test_millions_of_columns_take_no_room():
    table = read("1 4000000:1\n-1 1:2\n")
    assert (table.numbers.shape, table.numbers.nnz) == ((2, 4_000_000), 2)
    assert table.find("x4000000") == 3_999_999


def test_an_index_beyond_the_limit_is_refused_at_once():
    content = f"1 1:1\n1 {2**31 + 5}:1\n"
    with pytest.raises(TooLarge, match="limit is 5,000,000") as raised:
        read(content)
    assert raised.value.line == 2
    assert refusal(content, limits=ReadLimits(10**6, 2**40)).line == 2


@pytest.mark.parametrize(("density", "stays_sparse"), [(0.05, True), (1.0, False)])
def test_reads_what_scikit_learn_writes(density, stays_sparse):
    matrix = sparse.random_array((300, 40), density=density, rng=0).toarray().round(6)
    labels = np.arange(300) % 3
    table = read(written(lambda file: dump_svmlight_file(matrix, labels, file)))
    assert table.is_sparse == stays_sparse
    np.testing.assert_allclose(dense(table), matrix, rtol=1e-15)
    np.testing.assert_array_equal(table.column(40), labels)


@given(st.lists(st.tuples(finite_floats, st.dictionaries(st.integers(1, 30), finite_floats))))
def test_round_trip(rows):
    rows = [(1.0, {30: 1.0}), *rows]
    lines = [
        " ".join([repr(label), *(f"{index}:{value!r}" for index, value in entries.items())])
        for label, entries in rows
    ]
    table = read("\n".join(lines))
    assert table.column(30).tolist() == [label for label, _ in rows]
    assert dense(table).tolist() == [[row.get(at, 0) for at in range(1, 31)] for _, row in rows]


@given(damaged(b"1 1:0.5 3:2 # note\n-1 qid:2 2:1e3 7:1\n1 4:1 5:2\n-1 1:1 9:-2\n"))
def test_damage_is_read_or_refused(content):
    assert_read_or_refused(content)
