import bz2
import gzip
import lzma
import pickle
import zipfile

import numpy as np
import pyarrow as pa
import pytest
from pydantic import ValidationError

from fitting.errors import TooLarge
from fitting.readers import ReadLimits, ReadOptions
from tests.fitting.readers.support import columns, read, refusal, written

CSV = b"a,b\n1,2\n3,4\n5,6\n"
EXPECTED = {"a": [1, 3, 5], "b": [2, 4, 6]}


def zipped(content, others=("__MACOSX/._data", "folder/")):
    def save(file):
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("folder/data", content)
            for name in others:
                archive.writestr(name, "")

    return written(save)


def zstd(content):
    return pa.compress(content, "zstd", asbytes=True)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zstd, zipped])
class TestCompression:
    def test_is_undone(self, pack):
        assert columns(read(pack(CSV))) == EXPECTED
        assert columns(read(pack(written(np.savez, **EXPECTED)))) == EXPECTED

    def test_stops_at_the_limit(self, pack):
        with pytest.raises(TooLarge, match="limit of 10,000 bytes"):
            read(pack(CSV * 1000), limits=ReadLimits(10_000, 10))

    def test_cut_short_is_refused(self, pack):
        assert "damaged or cut short" in refusal(pack(CSV)[:-8]).detail


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b"", "empty"),
        (pickle.dumps([1, 2]), "pickle"),
        (b"<!DOCTYPE html><html>", "web page"),
        (gzip.compress(b"X\n\0\0\0\3\0\4\3\1\0\3\5\0"), 'write.csv(readRDS("data.rds")'),
        (lzma.compress(b"RDX3\nX\n\0\0\0\3\0\4\3\1"), "R workspace"),
        (b"**COMPRESSED** **COMPRESSED** ", "PROC CIMPORT"),
        (b"%PDF-1.7", "PDF"),
        (np.random.default_rng(0).bytes(2000), "neither text nor a known format"),
        (zipped(CSV, others=["more.csv"]), "holds 2 files"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_dataset_is_named(content, reason):
    assert reason in refusal(content).detail


def test_too_many_columns():
    with pytest.raises(TooLarge, match="2 columns and the limit is 1"):
        read(CSV, limits=ReadLimits(1000, 1))


def test_the_format_option_overrides_the_guess():
    assert columns(read("1 12:30\n", format="csv")) == {"x1": [1], "x2": ["12:30"]}
    assert "cannot be read as Parquet" in refusal(CSV, format="parquet").detail


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ("1\n-1\n1\n", [1, -1, 1]),
        ("1 -1 1\n", [1, -1, 1]),
        (",y\n0,1\n1,-1\n2,1\n", [1, -1, 1]),
        (gzip.compress(written(np.save, [1, -1, 1])), [1, -1, 1]),
        ("cat\ndog\ndog\n", ["cat", "dog", "dog"]),
        ("pet\ncat\ndog\ndog\n", ["cat", "dog", "dog"]),
        ("big cat\nbig dog\nbig dog\n", ["big cat", "big dog", "big dog"]),
    ],
    ids=range(7),
)
def test_labels_in_a_second_file(labels, expected):
    assert columns(read(CSV, labels=labels)) == EXPECTED | {"label": expected}


@pytest.mark.parametrize(
    ("content", "labels", "reason"),
    [
        (CSV, "1\n0\n", "Found 2 rows"),
        (CSV, "1\n0\n1\n0\n", "Found 4 rows"),
        (CSV, "", "empty"),
        ("1 1:2\n", "1\n", "labels of its own"),
    ],
)
def test_labels_that_do_not_fit(content, labels, reason):
    error = refusal(content, labels=labels)
    assert error.field == "labels"
    assert reason in error.detail


@pytest.mark.parametrize(
    "options", [{"encoding": "rot13"}, {"encoding": "nonsense"}, {"delimiter": "ab"}, {"sep": ","}]
)
def test_bad_options(options):
    with pytest.raises(ValidationError):
        ReadOptions(**options)
