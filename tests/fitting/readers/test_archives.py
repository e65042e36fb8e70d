import gzip
import io
import struct
import tarfile
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from fitting.errors import TooLarge
from fitting.readers import ReadLimits
from tests.fitting.readers.support import columns, read, refusal, written

TRAIN, TEST = b"a,y\n1,2\n3,4\n", b"a,y\n5,6\n7,8\n"
EXPECTED = {"a": [1, 3], "y": [2, 4]}
PROSE = b"These flats were measured in the spring, by hand, one after another.\n"


def zip_of(files):
    def save(file):
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in files.items():
                archive.writestr(name, content)

    return written(save)


def tar_of(files, mode="w"):
    def save(file):
        with tarfile.open(fileobj=file, mode=mode) as archive:
            link = tarfile.TarInfo("link.csv")
            link.type, link.linkname = tarfile.SYMTYPE, next(iter(files), "nothing")
            archive.addfile(link)
            for name, content in files.items():
                entry = tarfile.TarInfo(name)
                entry.size = len(content)
                archive.addfile(entry, io.BytesIO(content))

    return written(save)


def tar_gz_of(files):
    return tar_of(files, "w:gz")


def tar_zst_of(files):
    return pa.compress(tar_of(files), "zstd", asbytes=True)


@pytest.mark.parametrize("pack", [zip_of, tar_of, tar_gz_of, tar_zst_of])
class TestArchives:
    def test_the_data_is_found_beside_a_readme(self, pack):
        table = read(pack({"README.txt": PROSE, "d.csv": TRAIN}))
        assert (columns(table), table.source.member) == (EXPECTED, "d.csv")
        assert "and not 'README.txt'" in table.warnings[0]

    def test_member_picks_among_several(self, pack):
        content = pack({"./a/train.csv": TRAIN, "./a/test.csv": TEST, "./b/test.csv": TRAIN})
        error = refusal(content)
        assert error.field == "member"
        assert "'./a/train.csv', './a/test.csv'" in error.detail
        for name in ("Train.csv", "a/train.csv", "b\\test.csv"):
            table = read(content, member=name)
            assert (columns(table), list(table.warnings)) == (EXPECTED, [])
        assert "more than one file 'test.csv'" in refusal(content, member="test.csv").detail
        assert "no file 'link.csv'" in refusal(content, member="link.csv").detail

    def test_the_limit_holds(self, pack):
        with pytest.raises(TooLarge, match="limit of 50,000 bytes"):
            read(pack({"README": PROSE, "d.csv": TRAIN * 5000}), limits=ReadLimits(50_000, 10))

    def test_without_a_file(self, pack):
        assert "holds no file" in refusal(pack({})).detail


@pytest.mark.parametrize(
    ("data", "others"),
    [
        ("iris.data", ["iris.names", "Index"]),
        ("./set/a9a", ["./set/._a9a", "./set/LICENSE", "./set/paper.pdf", "./set/load.py"]),
        ("licenses.csv", ["README.md", "Metadata_Country.csv", "datapackage.json"]),
        ("values.txt", ["read_me_first.txt", "codebook.xlsx", "plot.png"]),
        ("metadata.csv", ["README.md"]),
    ],
)
def test_clutter_is_passed_over(data, others):
    table = read(zip_of(dict.fromkeys(others, PROSE) | {data: TRAIN}))
    assert (columns(table), table.source.member) == (EXPECTED, data)


def test_plain_text_yields_only_to_a_larger_table():
    assert columns(read(zip_of({"source.txt": b"Ours.", "d.csv": TRAIN}))) == EXPECTED
    assert refusal(zip_of({"all.txt": TRAIN * 9, "variables.csv": TEST})).field == "member"


def test_member_reaches_into_an_inner_archive_and_into_npz():
    inner = tar_gz_of({"train.csv": TRAIN, "test.csv": TEST})
    assert columns(read(zip_of({"README": PROSE, "d.tgz": inner}), member="train.csv")) == EXPECTED
    arrays = written(np.savez, A=[[1.0]], B=[[2.0]])
    assert columns(read(arrays, member="B.npy")) == {"x1": [2]}


def test_member_is_not_for_the_labels_or_a_plain_file():
    content = zip_of({"train.csv": TRAIN, "test.csv": TEST})
    table = read(content, member="test.csv", labels=zip_of({"labels": b"0\n1\n"}))
    assert columns(table)["label"] == [0, 1]
    assert "'member'" in read(gzip.compress(TRAIN), member="d.csv").warnings[0]


def test_a_tar_that_is_cut_short():
    assert "cut short" in refusal(tar_of({"d.csv": TRAIN * 100})[:1500]).detail


def test_zstd_in_several_frames():
    skipped = struct.pack("<II", 0x184D2A50, 4) + b"size"
    frames = [pa.compress(part, "zstd", asbytes=True) for part in (TRAIN[:6], TRAIN[6:])]
    assert columns(read(skipped + b"".join(frames))) == EXPECTED


def test_a_workbook_whose_zip_headers_differ_in_time():
    content = bytearray(written(pd.DataFrame(EXPECTED).to_excel, index=False))
    for entry in zipfile.ZipFile(io.BytesIO(content)).infolist():
        content[entry.header_offset + 10] ^= 1
    assert pd.read_excel(io.BytesIO(content), engine="openpyxl").to_dict("list") == EXPECTED
    assert columns(read(bytes(content))) == EXPECTED
