import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import feather

from fitting.errors import TooLarge
from fitting.readers import ReadLimits
from tests.fitting.readers.support import columns, read, refusal, written

EXPECTED = {"size": [1.5, None, 3], "city": ["Oslo", None, "Rome"], "grade": ["1", "2", "1"]}
FRAME = pd.DataFrame(EXPECTED).astype({"grade": "category"})


def ipc(table, new=pa.ipc.new_file, compression=None, rows_at_once=None):
    def save(file):
        options = pa.ipc.IpcWriteOptions(compression=compression)
        with new(file, table.schema, options=options) as writer:
            writer.write_table(table, rows_at_once)

    return written(save)


@pytest.mark.parametrize("compression", [None, "lz4", "zstd"])
@pytest.mark.parametrize("new", [pa.ipc.new_file, pa.ipc.new_stream])
def test_files_and_streams(new, compression):
    content = ipc(pa.table(FRAME), new, compression, rows_at_once=2)
    assert columns(read(content)) == EXPECTED
    assert "damaged or cut short" in refusal(content[:-20]).detail


def test_feather_from_pandas_loses_its_index():
    assert columns(read(written(FRAME.set_axis([7, 3, 5]).to_feather))) == EXPECTED


@pytest.mark.filterwarnings("ignore:.*Feather")
def test_the_first_feather():
    table = pa.table({"a": [1, 2], "b": ["u", "v"]})
    content = written(lambda file: feather.write_feather(table, file, version=1))
    assert columns(read(content)) == table.to_pydict()


@pytest.mark.parametrize("compression", ["lz4", "zstd"])
def test_the_limit_is_checked_before_anything_is_unpacked(compression, monkeypatch):
    content = ipc(pa.table({"a": ["u" * 2_000_000]}), compression=compression)
    monkeypatch.delattr(pa.ipc, "open_file")
    with pytest.raises(TooLarge, match="unpacks"):
        read(content, limits=ReadLimits(10**6, 10))


def test_rows_and_columns_count():
    with pytest.raises(TooLarge, match="unpacks"):
        read(ipc(pa.table({"a": pa.nulls(10**9)})))
    with pytest.raises(TooLarge, match="3 columns"):
        read(ipc(pa.table(FRAME)), limits=ReadLimits(10**6, 2))


@pytest.mark.parametrize(("cell", "reason"), [([1], "holds lists"), (b"\xff", "of the type")])
def test_a_column_that_is_no_numbers_or_text_is_named(cell, reason):
    assert "Column 'a' " in (detail := refusal(ipc(pa.table({"a": [cell]}))).detail)
    assert reason in detail


def test_a_duration_is_a_number():
    data = pa.table({"wait": pa.array([90, None, 30], pa.duration("s"))})
    content = written(lambda file: feather.write_feather(data, file))
    assert columns(read(content)) == {"wait": [90, None, 30]}
