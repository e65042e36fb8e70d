import openpyxl
import pandas as pd
import pytest

from fitting.errors import TooLarge
from tests.fitting.readers.support import columns, read, refusal, written

EXPECTED = {
    "size": [1.234, None, 3.125],
    "city": ["Oslo", None, "Rome"],
    "sold": ["true", "false", "true"],
    "y": [1, 0, 1],
}
FRAME = pd.DataFrame(EXPECTED | {"sold": [True, False, True]}, index=[7, 3, 5])


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


@pytest.mark.parametrize("save", [FRAME.to_parquet, FRAME.to_excel])
def test_what_pandas_saves(save):
    content = written(save)
    assert columns(read(content)) == EXPECTED
    assert "damaged" in refusal(content[:-40]).detail


def test_parquet_types():
    frame = pd.DataFrame(
        {
            "grade": pd.Categorical(["1", "2"]),
            "count": pd.array([1, None], "Int8"),
            "day": pd.to_datetime(["2024-01-05", None]).date,
            "typed": ["1.5", "NA"],
            "nothing": [None, None],
        }
    )
    assert columns(read(written(frame.to_parquet))) == {
        "grade": ["1", "2"],
        "count": [1, None],
        "day": ["2024-01-05", None],
        "typed": ["1.5", "NA"],
        "nothing": [None, None],
    }


def test_parquet_lists_are_refused():
    assert "'a' holds lists" in refusal(written(pd.DataFrame({"a": [[1, 2]]}).to_parquet)).detail


def test_the_largest_sheet_is_read_unless_one_is_named():
    data = [["Results"], [], ["a", "b"], [1.234, "2,5"], [3.456, "4,5"]]
    content = written(workbook(Notes=[["n"], [1]], Data=data).save)
    table = read(content)
    assert columns(table) == {"a": [1.234, 3.456], "b": [2.5, 4.5]}
    assert "not 'Notes'" in table.warnings[0]
    assert columns(read(content, sheet="notes")) == columns(read(content, sheet="0")) == {"n": [1]}
    assert refusal(content, sheet="other").field == "sheet"


def test_an_error_names_the_row_of_the_sheet():
    rows = [[], [], ["a", "b"], [1, 2], [3, 4], ["oops", 5]]
    assert refusal(written(workbook(Data=rows).save)).line == 6


def test_a_far_off_cell_is_refused_before_it_fills_the_memory():
    book = workbook(Data=[["a"], [1]])
    book["Data"]["ZZ20000"] = 1
    with pytest.raises(TooLarge):
        read(written(book.save))
