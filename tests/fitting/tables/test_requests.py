import numpy as np
import pytest
from pydantic import ValidationError

from fitting.tables import Generate, InlineData
from tests.fitting.readers.support import columns


def test_inline_matrix():
    data = InlineData.model_validate_json('{"A": [[1, null], [3, 4.5]], "b": [true, false]}')
    assert data.cells == 6
    assert columns(data.to_table()) == {"x1": [1, 3], "x2": [None, 4.5], "b": ["true", "false"]}


def test_inline_spellings_are_merged_and_quoted_numbers_pointed_out():
    table = InlineData(columns={"a": ["yes", "Yes ", "yes"], "b": ["1.5", "2", "2"]}).to_table()
    assert columns(table)["a"] == ["yes"] * 3
    assert "'Yes' was read as 'yes'" in table.warnings[0]
    assert "'b' holds numbers in quotes" in table.warnings[1]


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        ({}, "either A with b, or columns"),
        ({"A": [[1]], "columns": {"a": [1]}}, "either A with b, or columns"),
        ({"A": [[]]}, "at least one row"),
        ({"A": [[1, 2], [3]]}, r"A\[1\] has 1 value but A\[0\] has 2"),
        ({"A": [[1]], "b": [1, 2]}, "b has 2 values but A has 1 row"),
        ({"A": [[float("nan")]]}, "finite"),
        ({"A": [[1]], "b": [float("inf")]}, "finite"),
        ({"columns": {}}, "at least one column"),
        ({"columns": {"a": [1], "b": [1, 2]}}, "'b' has 2 values"),
        ({"columns": {"a": [1, "two"]}}, "mixes numbers with 'two'"),
        ({"records": [{}]}, "at least one row"),
        ({"records": [{"a": 1}, {"a": "two"}]}, "mixes numbers with 'two'"),
        ({"records": [{f"k{at}": 1} for at in range(1001)]}, "share few"),
    ],
)
def test_bad_inline_data(data, reason):
    with pytest.raises(ValidationError, match=reason):
        InlineData.model_validate(data)


def test_generated_data_follows_the_paper():
    request = Generate(rows=2000, columns=500, seed=3)
    table, solution = request.to_table(), request.true_solution()
    assert sorted(np.abs(solution)) == [0] * 495 + [1] * 5
    assert 0 <= table.numbers.min() < table.numbers.max() < 1
    assert table.numbers.mean() == pytest.approx(0.5, abs=0.01)
    assert np.std(table.column(500) - table.numbers @ solution) == pytest.approx(1e-3, rel=0.1)


def test_generated_data_depends_on_the_seed_alone():
    first, again, other = (Generate(rows=3, columns=4, seed=seed).to_table() for seed in (1, 1, 2))
    assert columns(first) == columns(again) != columns(other)
    assert np.count_nonzero(Generate(columns=4).true_solution()) == 1


@pytest.mark.parametrize("wrap", [lambda records: {"records": records}, list])
def test_inline_records(wrap):
    data = InlineData.model_validate(wrap([{"a": 1, "city": "Oslo"}, {"y": 2, "a": None}]))
    assert columns(data.to_table()) == {"a": [1, None], "city": ["Oslo", None], "y": [None, 2]}
