"""Stata, SPSS and SAS. flats.sas7bdat.gz is FLATS, as the readstat command converts it."""

import tempfile
from datetime import date, datetime, timedelta
from functools import partial
from pathlib import Path

import pandas as pd
import pyreadstat
import pytest

from fitting.errors import TooLarge
from fitting.readers import ReadLimits
from tests.fitting.readers.support import columns, read, refusal, written

FLATS = {"size": [1.5, None, 3.25], "city": ["Oslo", None, "Rome"], "y": [1, 0, 1]}


def saved(write, data, **keywords):
    with tempfile.TemporaryDirectory() as folder:
        write(pd.DataFrame(data), path := Path(folder, "data"), **keywords)
        return path.read_bytes()


def stata(data, **keywords):
    return written(pd.DataFrame(data).to_stata, write_index=False, **keywords)


WRITERS = {
    "dta 114": partial(stata, version=114),
    "dta 118": partial(stata, version=118, byteorder="big"),
    "sav": partial(saved, pyreadstat.write_sav),
    "sav compressed": partial(saved, pyreadstat.write_sav, compress=True),
    "xpt 5": partial(saved, pyreadstat.write_xport, file_format_version=5),
    "xpt 8": partial(saved, pyreadstat.write_xport),
}


def as_in_parquet(**data):
    return columns(read(written(pd.DataFrame(data).to_parquet)))


@pytest.mark.parametrize("kind", WRITERS)
def test_a_file_is_read_or_refused_when_cut(kind):
    content = WRITERS[kind](FLATS)
    table = read(content)
    assert (columns(table), table.source.format) == (FLATS, kind[:3])
    assert "damaged or cut short" in refusal(content[:-30]).detail


@pytest.mark.parametrize("kind", WRITERS)
def test_the_limits(kind):
    with pytest.raises(TooLarge, match="3 columns"):
        read(WRITERS[kind](FLATS), limits=ReadLimits(10**6, 2))
    words = {"a": ["u" * 200] + ["v"] * 999, "b": range(1000)}
    content = WRITERS[kind](words)
    assert columns(read(content, limits=ReadLimits(50_000, 2))) == {**words, "b": [*range(1000)]}
    with pytest.raises(TooLarge, match="unpacks"):
        read(WRITERS[kind]({"a": ["u" * 200] * 1000}), limits=ReadLimits(50_000, 2))


def test_a_long_text_that_stata_holds_once_counts_for_each_row():
    content = stata({"a": ["u" * 10_000] * 2000}, version=118)
    assert len(content) < 50_000
    with pytest.raises(TooLarge, match="unpacks"):
        read(content, limits=ReadLimits(100_000, 2))


def test_sas7bdat():
    table = read(Path(__file__).with_name("flats.sas7bdat.gz"))
    assert columns(table) == FLATS


def test_portable_spss():
    found = columns(read(saved(pyreadstat.write_por, FLATS)))
    assert found == {name.upper(): cells for name, cells in FLATS.items()}


def test_a_wide_transport_file():
    data = {f"v{at}": [at, 0.5] for at in range(210)}
    assert columns(read(saved(pyreadstat.write_xport, data))) == data


def test_a_transport_file_of_two_datasets_is_refused():
    content = WRITERS["xpt 5"](FLATS)
    assert "holds 2 datasets" in refusal(content + content[240:]).detail


def test_text_in_a_code_page():
    content = WRITERS["xpt 5"]({"city": ["Zurich", "Rome"], "y": [1, 2]})
    content = content.replace(b"Zurich", b"Z\xfcrich")
    table = read(content)
    assert columns(table)["city"] == ["Zürich", "Rome"]
    assert "read as cp1252" in table.warnings[0]
    assert columns(read(content, encoding="cp1251"))["city"] == ["Zьrich", "Rome"]


@pytest.mark.parametrize("write", [pyreadstat.write_dta, pyreadstat.write_sav])
def test_value_labels(write):
    data = {"region": [1, 2, 9, 1], "age": [30, 41, 99, 25], "twin": [1, 2, 2, 1]}
    labels = {
        "region": {1: "North", 2: "NA", 3: "West", 9: "Other"},
        "age": {99: "Refused"},
        "twin": {1: "Same", 2: "Same"},
    }
    content = saved(write, data, variable_value_labels=labels)
    table = read(content)
    assert columns(table) == {
        "region": ["North", "NA", "Other", "North"],
        "age": data["age"],
        "twin": ["Same (1)", "Same (2)", "Same (2)", "Same (1)"],
    }
    assert "'region', 'twin' as categories" in table.warnings[0]
    assert "'age' (99 is 'Refused')" in table.warnings[1]
    chosen = columns(read(content, number_columns=["region"], text_columns=["age"]))
    assert (chosen["region"], chosen["age"]) == (data["region"], ["30", "41", "Refused", "25"])
    gaps = columns(read(content, missing_values=["9", "99"]))
    assert (gaps["region"][2], gaps["age"][2]) == (None, None)


def test_the_files_own_missing_values():
    tagged = saved(pyreadstat.write_dta, {"a": [1, "a", 3]}, missing_user_values={"a": ["a"]})
    assert columns(read(tagged)) == {"a": [1, None, 3]}
    declared = saved(
        pyreadstat.write_sav,
        {"a": [1, 98, -1, 2], "b": [1, 9, 2, 1]},
        missing_ranges={"a": [-1, {"lo": 97, "hi": 99}], "b": [9]},
        variable_value_labels={"b": {1: "Yes", 2: "No", 9: "Refused"}},
    )
    assert columns(read(declared)) == {"a": [1, None, None, 2], "b": ["Yes", None, "No", "Yes"]}


DAY, MOMENT = date(2024, 7, 1), datetime(2024, 7, 1, 12, 30)
SINCE_1960, SINCE_1582 = (DAY - date(1960, 1, 1)).days, (DAY - date(1582, 10, 14)).days
SECONDS = timedelta(hours=12, minutes=30).seconds


@pytest.mark.parametrize(
    ("write", "format", "number", "expected"),
    [
        (pyreadstat.write_dta, "%tdDD/NN/CCYY", SINCE_1960, DAY),
        (pyreadstat.write_dta, "%tc", 1000 * (86400 * SINCE_1960 + SECONDS), MOMENT),
        (pyreadstat.write_dta, "%tm", 64 * 12 + 6, DAY),
        (pyreadstat.write_dta, "%tq", 64 * 4 + 2, DAY),
        (pyreadstat.write_dta, "%ty", 2024, 2024),
        (pyreadstat.write_dta, "%td", 1e12, 1e12),
        (pyreadstat.write_sav, "ADATE10", 86400 * SINCE_1582, DAY),
        (pyreadstat.write_sav, "DATETIME20", 86400 * SINCE_1582 + SECONDS, MOMENT),
        (pyreadstat.write_sav, "TIME8", SECONDS, SECONDS),
        (pyreadstat.write_xport, "MONYY7", SINCE_1960, DAY),
        (pyreadstat.write_xport, "DATETIME20", 86400 * SINCE_1960 + SECONDS, MOMENT),
        (pyreadstat.write_xport, "DOLLAR12.2", 5, 5),
    ],
)
def test_dates_are_those_that_parquet_would_hold(write, format, number, expected):
    content = saved(write, {"t": [None, float(number)]}, variable_format={"t": format})
    cells = pd.Series([None, expected], dtype="datetime64[ms]" if expected is MOMENT else None)
    assert columns(read(content)) == as_in_parquet(t=cells)
